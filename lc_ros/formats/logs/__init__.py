"""Where logs come in: tables and ROS bags."""

import os
from collections.abc import Mapping
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np

from lc_ros.formats.logs import bag_evidence, bag_poses, clock, drives
from lc_ros.formats.logs.bag import is_bag, open_bag
from lc_ros.formats.logs.readings import KINDS, NAME_WORDS, Readings, Vocabulary
from lc_ros.formats.logs.table import LogTable, without_unit
from lc_ros.formats.source import Location, Source
from lc_ros.formats.tables import headings
from lc_ros.formats.tables.rows import find_header
from lc_ros.history.log import Log, distinct, filled_in, select
from lc_ros.model.errors import ModelError, shown
from lc_ros.model.model import Model
from lc_ros.model.names import Names

MAX_LOG_BYTES = 2**30

_OF_TIMES, _OF_READINGS = ("time", "date", "zone", "fraction"), ("name", "reading", "state", "value", "observer", "age")
_ROLES = Names("role", (*_OF_TIMES, *_OF_READINGS, "robot", "from", "to", "seconds", "outcome", "x", "y"))
_HEADINGS = {*clock.WORDS, *NAME_WORDS, *KINDS, "observer", "from", "to", "outcome", "x", "y"}


def load_log(
    path: str | os.PathLike[str],
    model: Model,
    truth: str | os.PathLike[str] | None = None,
    namespace: str = "/",
    columns: Mapping[str, str] | None = None,
) -> Log:
    """States beside readings are the truth, unless `truth` names a file of it. States on their own are evidence.

    `columns` gives roles to the columns of the log's table. Those of `truth` take it where they have the same heading.
    """
    log = _read(Path(path), model, namespace, columns or {}, is_truth=False)
    if truth is None:
        if not log.evidence:
            return replace(log, evidence=log.truth, truth={})
        return replace(log, truth=filled_in(log.truth, model, log.times[-1]))
    other = _read(Path(truth), model, namespace, columns or {}, is_truth=True)
    states = other.truth or select(other.evidence, lambda rows: rows.test(lambda told: told.evidence.state is not None))
    if not states:
        raise Location(str(truth)).error("holds no states; head a table of the truth `time,name,state`")
    times = distinct(series.times for series in states.values())
    if times[0] > log.times[-1] + np.ptp(log.times) or times[-1] < log.times[0]:
        raise Location(str(truth)).error(
            f"runs from {times[0]:.15g} to {times[-1]:.15g} s, and {path} from {log.times[0]:.15g} to "
            f"{log.times[-1]:.15g} s; give both by the same clock",
        )
    states = filled_in(states, model, log.times[-1])
    return replace(log, evidence=log.evidence or log.truth, truth=states, accounts=log.accounts + other.accounts)


def _read(path: Path, model: Model, namespace: str, named: Mapping[str, str], is_truth: bool) -> Log:
    if is_bag(path):
        if named and not is_truth:
            raise Location(str(path)).error("is a bag, which has no columns; remove --columns")
        return _read_bag(path, model, namespace)
    source, vocabulary = Source.read(path, MAX_LOG_BYTES), Vocabulary(model)
    if unknown := [role for role in named if without_unit(role) not in _ROLES.names and not vocabulary.headed(role)]:
        raise ModelError(f"--columns: {_ROLES.complaint(unknown[0])}")
    header, delimiter = find_header(source, cache(partial(_worth_as_heading, vocabulary, named)))
    if is_truth:
        named = {role: text for role, text in named.items() if text in header.cells}
    table = LogTable(source, header, delimiter, named)
    return replace(_read_table(table, vocabulary, is_truth), accounts=(table.account(),))


def _read_bag(path: Path, model: Model, namespace: str) -> Log:
    with open_bag(path) as bag:
        if not bag_evidence.has_evidence(bag, model) and (topics := bag_poses.pose_topics(bag, namespace)):
            return bag_poses.read_poses(bag, model, topics)
        return bag_evidence.read_evidence(bag, model, namespace)


def _worth_as_heading(vocabulary: Vocabulary, named: Mapping[str, str], text: str) -> int:
    words = headings.words(text) if not text[:1].isdigit() else []
    if clock.is_plain(words) or " ".join(words) in _HEADINGS or (text in named.values() and not text.isdecimal()):
        return 3
    return 2 if _HEADINGS.intersection(words) else int(vocabulary.headed(text) is not None)


def _read_table(table: LogTable, vocabulary: Vocabulary, is_truth: bool) -> Log:
    model = vocabulary.model
    ends = drives.find_ends(table, model)
    if not {"from", "x"} & table.named.keys() and (readings := Readings(table, vocabulary, ends)).values:
        return readings.read(states_only=is_truth)
    if ends:
        return drives.read_attempts(table, model, ends)
    if axes := drives.find_position(table):
        return drives.read_poses(table, model, axes)
    raise table.error(
        f"{shown(table.delimiter.join(table.headings))} is not the header of a log; head it `time,name,reading`, "
        f"`time,name,state`, `time,from,to,seconds` or `time,x,y`, give each {model.kind} a column, as in "
        f"`time,{','.join(list(model.variables)[:2])}`, or name the columns with --columns"
    )
