"""Spelling imported names so that ROS accepts them, and finding those that may be one name spelt twice."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Iterator

from lc_ros.model.limits import MAX_NAME, is_legal_name

_SIGN = re.compile(r"(?<![^\W_])[-\N{MINUS SIGN}](?=\.?\d)")  # of a number, unlike the hyphen of amr-7
_WHOLE_NUMBER = re.compile(r"\d+(\.0+|(\.\d+)?e\+\d\d)")  # as a spreadsheet may write one


def respell(names: Iterable[str], signed: bool = False) -> dict[str, str]:
    """A distinct legal spelling for each illegal name, with m for a minus sign if `signed`. Order does not matter."""
    everyone = set(names)
    taken = {name for name in everyone if is_legal_name(name)}
    uses: Counter[str] = Counter()
    spellings = {}
    for name in sorted(everyone - taken):
        spelling = stem = _stem(name, signed)
        while spelling in taken or not is_legal_name(spelling):
            uses[stem] += 1
            spelling = f"{stem}_{uses[stem] + 1}"
        taken.add(spelling)
        spellings[name] = spelling
    return spellings


def sign_clash(names: Collection[str]) -> tuple[str, str] | None:
    """Two names, such as -1 and 1, that only their minus signs keep from having the same spelling."""
    first: dict[str, str] = {}
    for name in sorted(names) if any(map(_SIGN.search, names)) else ():
        other = first.setdefault(_stem(name, signed=False), name)
        if _stem(other, signed=True) != _stem(name, signed=True):
            return other, name
    return None


def plain(text: str) -> str:
    """Without letter case, accents or full-width forms."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return unicodedata.normalize("NFC", "".join(letter for letter in letters if not unicodedata.combining(letter)))


def lookalikes(names: Iterable[str]) -> Iterator[tuple[str, str]]:
    """Each name that differs from an earlier one only in case, accents, punctuation or zeros, after that one."""
    first: dict[tuple[str, ...], str] = {}
    for name in names:
        text = _SIGN.sub(" minus ", plain(name))
        text = f"{float(text):.15g}" if _WHOLE_NUMBER.fullmatch(text) else text
        key = tuple(part.lstrip("0") for part in re.findall(r"\d+|[^\W\d_]+|[^\x00-\x7f]", text))
        if key and first.setdefault(key, name) != name:
            yield first[key], name


def _stem(name: str, signed: bool) -> str:
    name = _SIGN.sub("m", name) if signed else name
    letters = unicodedata.normalize("NFKD", name[: 4 * MAX_NAME].replace("ß", "ss"))
    stem = "_".join(re.findall("[A-Za-z0-9]+", "".join(c for c in letters if not unicodedata.combining(c))))
    if not stem[:1].isalpha():
        stem = f"n{stem}"
    return stem[: MAX_NAME - 7].rstrip("_")  # leaves room for a counter
