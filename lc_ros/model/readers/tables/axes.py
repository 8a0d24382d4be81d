"""Which of a table's headings name x and y."""

from __future__ import annotations

from lc_ros.model.readers.delimited import Row
from lc_ros.model.readers.tables import vocabulary as known
from lc_ros.model.readers.tables.table import label

_HARMLESS = known.POSITION | known.ANY_UNIT | known.UNSCALED | known.ROBOT | known.FILLER | known.X | known.Y
_PLAIN, _POSITION, _UNKNOWN, _OTHER = range(4)  # what a heading says beside its axis, the best first


def names_axes(row: Row) -> bool:
    return all(_axes(row))


def axes_by_heading(header: Row) -> tuple[tuple[int, int], str]:
    """The columns of x and y, and any reason to doubt them."""
    (x, *others), (y, *_) = _axes(header)
    ranks = [_rank(words - known.LONGITUDE) for words in _heading_words(header)]
    if ranks[x] == _OTHER:
        return (x, y), f"{label(header, x)} does not look like a position"
    if others and (ranks[others[0]] == ranks[x] or ranks[x] == _UNKNOWN):
        return (x, y), f"{label(header, others[0])} could also be x"
    return (x, y), ""


def _axes(header: Row) -> tuple[list[int], list[int]]:
    """The columns whose headings name x, and y, the likeliest first. Failing those, longitude and latitude."""
    words = _heading_words(header)
    found = []
    for pair in ((known.X, known.Y), (known.LONGITUDE, known.LATITUDE)):
        xs, ys = (
            [c for c, said in enumerate(words) if said & axis and not said & other]
            for axis, other in (pair, pair[::-1])
        )
        if xs and ys:
            xs.sort(key=lambda column: _rank(words[column] - pair[0]))
            beside_x = words[xs[0]] - pair[0]
            ys.sort(key=lambda column: (_rank(words[column] - pair[1]), words[column] - pair[1] != beside_x))
            found.append((xs, ys))
    return min(found, key=lambda axes: _rank(words[axes[0][0]]) == _OTHER, default=([], []))


def _heading_words(header: Row) -> list[set[str]]:
    """Words that differ only in an x and a y at one end, as `posx` and `posy` do, count as two."""
    words = [known.words(text) for text in header.cells]
    everywhere = {word for said in words for word in said}

    def parts(word: str) -> set[str]:
        for axis, other in ("xy", "yx"):
            if word[0] == axis and other + word[1:] in everywhere:
                return {axis, word[1:]} - {""}
            if word[-1] == axis and word[:-1] + other in everywhere:
                return {axis, word[:-1]}
        return {word}

    return [set().union(*map(parts, said)) for said in words]


def _rank(beside_axis: set[str]) -> int:
    if beside_axis & known.NOT_POSITION:
        return _OTHER
    return _PLAIN if beside_axis <= _HARMLESS else _POSITION if beside_axis & known.POSITION else _UNKNOWN
