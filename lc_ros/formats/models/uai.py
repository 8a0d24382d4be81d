"""Pairwise models and evidence in the format of the UAI inference competitions."""

import math
import re
from collections.abc import Iterator

import numpy as np

from lc_ros.formats.source import Source
from lc_ros.formats.value import is_ambiguous, parse_number
from lc_ros.model.errors import ModelError, shown
from lc_ros.model.limits import MAX_LINKS, MAX_STATES, MAX_VARIABLES
from lc_ros.model.model import Model
from lc_ros.model.potentials import Array, Tabular, log_of
from lc_ros.model.variable import Evidence, Variable

_HEADER = re.compile(r"^[ \t]*(?:MARKOV|BAYES)(?=[ \t;]*(?:[\d#\n]|\Z))", re.IGNORECASE | re.MULTILINE)
_WORD = re.compile(r"#.*|([^\s;#]+)")
_NUMBER_LINE = re.compile(r"^[ \t]*\d[\d \t;]*(?:#.*)?$", re.MULTILINE)


class _Words:
    """A file's words from some offset on, one at a time."""

    def __init__(self, source: Source, start: int = 0) -> None:
        self._source = source
        self._offset = start
        self._matches = (match for match in _WORD.finditer(source.text, start) if match[1])

    def __iter__(self) -> Iterator[str]:
        for match in self._matches:
            self._offset = match.start()
            yield match[1]

    def error(self, place: str, complaint: str) -> ModelError:
        return self._source.error(self._source.line_at(self._offset), complaint, place)

    def word(self, place: str) -> str:
        for word in self:
            return word
        raise self.error(place, "the file ends too early; check whether it is cut off")

    def integer(self, place: str, least: int, most: int) -> int:
        word = self.word(place)
        number = parse_number(word)
        if number is None or not number.is_integer() or not least <= number <= most:
            raise self.error(place, f"expected a whole number from {least} to {most}, found {shown(word)}")
        return int(number)

    def weights(self, place: str, count: int) -> Array:
        weights = np.empty(count)
        for index in range(count):
            word = self.word(place)
            number = parse_number(word)
            if number is None or number < 0:
                raise self.error(place, f"expected a finite number that is not negative, found {shown(word)}")
            if "," in word and is_ambiguous(word):
                raise self.error(place, f"the comma in {word!r} may mark decimals or thousands; use a point or nothing")
            weights[index] = number
        return weights

    def end(self, what: str) -> None:
        for word in self:
            raise self.error("", f"{shown(word)} follows the last {what}; remove it or correct the counts above")


def is_model(source: Source) -> bool:
    first = next(iter(_Words(source)), "")
    return source.suffix == ".uai" or first.upper() in ("MARKOV", "BAYES")


def is_evidence(source: Source) -> bool:
    first = next(iter(_Words(source)), "")
    return source.suffix == ".evid" or (first.isdigit() and ":" not in re.sub("#.*", "", source.text))


def read_model(source: Source) -> Model:
    header = _HEADER.search(source.text)
    if header is None:
        raise source.error(1, "has no line that says MARKOV or BAYES; start a UAI file with one")
    words = _Words(source, header.end())
    count = words.integer("number of variables", 1, MAX_VARIABLES)
    sizes = [words.integer(f"states of variable {variable}", 1, MAX_STATES) for variable in range(count)]
    factors = words.integer("number of factors", 0, MAX_LINKS + MAX_VARIABLES)
    scopes = [_read_scope(words, f"scope of factor {factor}", count) for factor in range(factors)]

    products: dict[tuple[int, ...], Array] = {}
    for factor, scope in enumerate(scopes):
        shape = [sizes[variable] for variable in scope]
        table = log_of(_read_table(words, f"table of factor {factor}", shape))
        if scope[::-1] in products:
            scope, table = scope[::-1], table.T
        products[scope] = products.get(scope, 0.0) + table
    words.end("table")

    if () in products:  # a constant changes no belief, but it belongs to Z
        products[0,] = products.get((0,), np.zeros(sizes[0])) + products[()]
    states = {size: tuple(map(str, range(size))) for size in set(sizes)}
    uniform = {size: np.zeros(size) for size in states}
    variables = [
        Variable(name=f"x{v}", states=states[size], log_prior=products.get((v,), uniform[size]))
        for v, size in enumerate(sizes)
    ]
    links = {(f"x{s[0]}", f"x{s[1]}"): Tabular(log_values=table) for s, table in products.items() if len(s) == 2}
    if len(links) > MAX_LINKS:
        raise source.error(None, f"has more than the limit of {MAX_LINKS} links; split the model")
    return Model(variables={variable.name: variable for variable in variables}, links=links)


def _read_scope(words: _Words, place: str, count: int) -> tuple[int, ...]:
    size = words.integer(place, 0, MAX_VARIABLES)
    if size > 2:
        raise words.error(
            place, f"spans {size} variables but a link joins two; give the factor a variable of its own, linked to each"
        )
    scope = tuple(words.integer(place, 0, count - 1) for _ in range(size))
    if len(set(scope)) < size:
        raise words.error(place, f"names variable {scope[0]} twice; make it a factor of that one variable")
    return scope


def _read_table(words: _Words, place: str, shape: list[int]) -> Array:
    entries = words.integer(place, 0, 2**31)
    if entries != math.prod(shape):
        raise words.error(
            place,
            f"announces {entries} numbers where its scope needs {math.prod(shape)}; check this table and the last",
        )
    return words.weights(place, entries).reshape(shape)


def read_evidence(source: Source, model: Model) -> dict[str, Evidence]:
    """`count variable state ...`, possibly after the number of samples. Both count from 0 in the model's order."""
    first = _NUMBER_LINE.search(source.text)
    # Text above the first line of numbers is a title, unless it starts as numbers do.
    titled = first is not None and not next(iter(_Words(source)))[0].isdigit()
    start = first.start() if first and titled else 0
    total = sum(1 for _ in _Words(source, start))
    if total == 0:
        return {}
    words = _Words(source, start)
    variables = list(model.variables.values())
    if total % 2 == 0 and words.word("") != "1":  # the plain form has an odd number of words
        raise words.error(
            "", "holds several samples or is cut off; give one: a count, then that many variable-state pairs"
        )
    evidence: dict[str, Evidence] = {}
    for index in range(words.integer("number of observed variables", 0, MAX_VARIABLES)):
        variable = variables[words.integer(f"variable of observation {index}", 0, len(variables) - 1)]
        observed = Evidence(
            state=variable.states[words.integer(f"state of {variable.name}", 0, len(variable.states) - 1)]
        )
        if evidence.setdefault(variable.name, observed) != observed:
            raise words.error(f"state of {variable.name}", "differs from the one given before; remove one")
    words.end("observation of the one sample that can be used")
    return evidence
