"""The `version`, `inference` and `mobility` keys."""

from collections.abc import Callable, Container
from dataclasses import replace
from typing import Any

from lc_ros.formats.value import Value
from lc_ros.model.limits import MAX_MOVING_DEGREE
from lc_ros.model.model import METHODS, OBJECTIVES, GivenTree, Link, Mobility, Settings
from lc_ros.model.names import Names

FILE_VERSION = 1

_SETTINGS: dict[str, Callable[[Value], Any]] = {
    "method": lambda value: value.one_of(Names("method", METHODS)),
    "max_table": lambda value: None if value.is_null else value.integer(),
    "minimize": lambda value: value.one_of(Names("objective", OBJECTIVES)),
    "joint": Value.flag,
    "insist_on_exact": Value.flag,
    "damping": Value.number,
    "tolerance": Value.number,
    "max_iterations": Value.integer,
}


def check_file_version(value: Value) -> None:
    if value.integer(1) > FILE_VERSION:
        raise value.error(
            f"the file has version {value.integer()} but this lc_ros reads up to {FILE_VERSION}; upgrade lc_ros"
        )


def read_settings(section: Value, names: Names, links: Container[Link]) -> Settings:
    fields = section.fields(*_SETTINGS, "tree", "cutset", "cuts")
    given = read_given_tree(fields.optional("tree"), fields.optional("cutset"), fields.optional("cuts"), names, links)
    settings = Settings(given=None if given == GivenTree() else given)
    for key, value in fields.items():
        if key in _SETTINGS:
            setting = _SETTINGS[key](value)
            with value.blamed():
                settings = replace(settings, **{key: setting})
    return settings


def read_mobility(section: Value) -> Mobility:
    fields = section.fields("range", "hysteresis", "max_degree")
    return Mobility(
        range=fields["range"].positive(),
        hysteresis=fields.optional("hysteresis", Mobility.hysteresis).number(0),
        max_degree=fields.optional("max_degree", Mobility.max_degree).integer(1, MAX_MOVING_DEGREE),
    )


def read_given_tree(tree: Value, cutset: Value, cuts: Value, names: Names, links: Container[Link]) -> GivenTree:
    used: dict[frozenset[str], str] = {}

    def read_link(value: Value) -> Link:
        a, b = value.link(names)
        if (a, b) not in links and (b, a) not in links:
            raise value.error(f"the model has no link between {a} and {b}; name one of its links")
        if used.setdefault(frozenset((a, b)), value.key) != value.key:
            raise value.error(f"the link between {a} and {b} is already {used[frozenset((a, b))]}; remove one")
        return a, b

    given = GivenTree(
        tree=tuple(map(read_link, tree.elements())),
        cutset=tuple(dict.fromkeys(variable.one_of(names) for variable in cutset.elements())),
        cuts=tuple(map(read_link, cuts.elements())),
    )
    parts: dict[str, list[str]] = {}  # variable -> the variables that the tree so far joins it to
    for (a, b), value in zip(given.tree, tree.elements()):
        small, large = sorted((parts.setdefault(a, [a]), parts.setdefault(b, [b])), key=len)
        if small is large:
            raise value.error(f"the link between {a} and {b} closes a loop; leave it out of the tree")
        large += small
        parts.update(dict.fromkeys(small, large))
    return given
