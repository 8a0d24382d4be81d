"""Tables of how robots drove: their attempts at edges, or their poses."""

from __future__ import annotations

from array import array
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache

import numpy as np

from lc_ros.formats.logs.clock import Clock
from lc_ros.formats.logs.table import LogTable, finder, option, take_observer
from lc_ros.formats.source import Location
from lc_ros.formats.tables import headings
from lc_ros.formats.tables.table import Column, find_axes, is_gap
from lc_ros.formats.value import Value, is_number
from lc_ros.history.attempts import ARRIVED, FAILED, Attempt
from lc_ros.history.driven import REACH, attempts_from, evidence_from, usual_in
from lc_ros.history.log import Log, distinct
from lc_ros.model.errors import ModelError, shown
from lc_ros.model.limits import LARGEST
from lc_ros.model.model import Model
from lc_ros.model.names import Names
from lc_ros.model.potentials import Array

_OUTCOMES = Names("outcome", (ARRIVED, FAILED))
_NEEDS_LANES = "but the model's variables are not lanes; give it a `layout` with `variables: lanes`"
_POSES_TRIED = 200  # to see whether they lie on the floor


def find_ends(table: LogTable, model: Model) -> list[Column]:
    """The columns `from` and `to` of a table of attempts, or none."""
    node = finder(model.node_names)
    free = [column for column in table.free if column.holds(node)]
    return table.find_pair(("from", "to"), [free[end] for end in headings.ends([column.heading for column in free])])


def read_attempts(table: LogTable, model: Model, ends: list[Column]) -> Log:
    """An attempt at an edge that the model lacks is left out, with a warning."""
    if not model.lane_ends:
        raise table.error(f"lists attempts at edges, {_NEEDS_LANES}")
    start, end = table.use("from", ends[0]), table.use("to", ends[1])
    if not (seconds := table.take("seconds", _rank_as_seconds)):
        raise table.error("lists attempts, but not how long they took; add `seconds`, or name it with --columns")
    per_second = headings.per_second(table.unit_text("seconds")) or 1.0
    outcome = table.take("outcome", lambda c: 0 if c.words == {"outcome"} else 1 if c.holds(_OUTCOMES.find) else None)
    clock, robot_of, node = Clock(table), _robots(table, model), finder(model.node_names)
    outcome_of = cache(lambda text: Value(data=text).one_of(_OUTCOMES))
    attempts: list[Attempt] = []
    strays: list[str] = []

    @cache
    def edge(*texts: str) -> tuple[str, str] | None:
        if not all(map(str.strip, texts)):
            raise ModelError("needs the two nodes of an edge; complete the row")
        a, b = (node(text.strip()) for text in texts)
        return (a, b) if a and b and (a, b) in model.lanes_by_ends else None

    def take(row: list[str]) -> None:
        time, took = clock.seconds(row), table.amount(row, seconds) / per_second
        ended = outcome_of(row[outcome.number]) if outcome else ARRIVED
        if nodes := edge(row[start.number], row[end.number]):
            attempts.append(Attempt(time, robot_of(row), *nodes, took, ended))
        else:
            strays.append(f"from {shown(row[start.number].strip())} to {shown(row[end.number].strip())}")

    table.read(take, seconds.number, seconds.number)
    if not attempts:
        lacking = f", which has none {strays[0]}" if strays else ""
        raise table.error(f"has no attempt at an edge of the model{lacking}; check the file, and the model's `layout`")
    if strays:
        table.warn(f"left out {len(strays):,} attempts at edges that the model lacks, the first {strays[0]}")
    clock.warn_of_doubts(np.array([attempt.time for attempt in attempts]))
    return replace(_log_of_attempts(Location(table.source.file), attempts, model), zoneless=clock.zoneless)


def find_position(table: LogTable) -> list[Column]:
    """The columns x and y of a table of poses, or none."""
    if "x" in table.named or "y" in table.named:
        return table.find_pair("xy")
    axes, doubt = find_axes([column for column in table.free if column.share(is_number) != 0])
    if doubt:
        raise table.error(f"{doubt}; name the robots' positions, as in {option(x=axes[0], y=axes[1])}")
    return axes


def read_poses(table: LogTable, model: Model, axes: list[Column]) -> Log:
    """A row without a position is a gap."""
    x, y = table.use("x", axes[0]), table.use("y", axes[1])
    texts = headings.with_axes_apart([table.unit_text("x"), table.unit_text("y")])
    if any(map(headings.has_unknown_unit, texts)):
        raise table.error(f"the unit of {x} or {y} is unknown; give it as in {option(x_m=x, y_m=y)}")
    units = [headings.unit_in(text) for text in texts]
    per_x, per_y = (headings.METRES[unit or units[0] or units[1] or "m"] for unit in units)
    clock, robot_of = Clock(table), _robots(table, model)
    numbers: dict[str, array[float]] = defaultdict(lambda: array("d"))

    def take(row: list[str]) -> None:
        time = clock.seconds(row)
        if not (is_gap(row[x.number].strip()) or is_gap(row[y.number].strip())):
            point = table.amount(row, x, -LARGEST) * per_x, table.amount(row, y, -LARGEST) * per_y
            numbers[robot_of(row)].extend((time, *point))

    table.read(take, max(x.number, y.number), 0)
    if not numbers:
        raise table.error("has no poses below its header; check the file")
    poses = {robot: np.reshape(own, (-1, 3)) for robot, own in numbers.items()}
    clock.warn_of_doubts(distinct(rows[:, 0] for rows in poses.values()))
    return replace(log_of_poses(Location(table.source.file), poses, model), zoneless=clock.zoneless)


def log_of_poses(file: Location, poses: Mapping[str, Array], model: Model) -> Log:
    """From each robot's rows of time, x and y."""
    if not model.lane_ends:
        raise file.error(f"has poses, {_NEEDS_LANES}")
    if not model.floor:
        raise file.error("has poses, but the model's lanes have no positions; give its `layout` a route graph")
    poses = {robot: rows[rows[:, 0].argsort(kind="stable")] for robot, rows in poses.items()}
    advice = "they must be in metres, in the frame of the layout, and at most a few metres apart"
    if not (attempts := attempts_from(poses, model.floor)):
        raise file.error(f"by its poses no robot drives along a whole lane; {advice}")
    for robot, rows in poses.items():
        tried = [model.nearest((x, y)) for _, x, y in rows[:: len(rows) // _POSES_TRIED + 1].tolist()]
        if (astray := np.mean([not nearest or nearest[1] > REACH for nearest in tried])) > 0.5:
            whose = f" of {shown(robot)}" if robot else ""
            file.warn(f"{astray:.0%} of the poses{whose} are on no lane; {advice}")
    return _log_of_attempts(file, attempts, model)


def _log_of_attempts(file: Location, attempts: list[Attempt], model: Model) -> Log:
    attempts.sort(key=lambda attempt: attempt.time)
    if not (evidence := evidence_from(attempts, model, usual_in(attempts, model))):
        raise file.error("its driving times say nothing, as they are 0 or no state has more `slowdown`")
    times = np.unique([attempt.time + attempt.seconds for attempt in attempts])
    return Log(times=times, evidence=evidence, truth={}, attempts=attempts)


def _rank_as_seconds(column: Column) -> int | None:
    said = column.words - headings.PER_SECOND.keys()
    if column.words == {"seconds"}:
        return 0
    return 1 if column.numeric and (said == {"duration"} or (column.words and not said)) else None


def _robots(table: LogTable, model: Model) -> Callable[[list[str]], str]:
    """What tells a row's robot. Where no column does, all rows are one robot's."""
    column = take_observer(table, model, "robot")
    if not column and "robot" not in table.named:
        column = table.take("robot", _rank_as_robot)
    name = cache(lambda text: text.strip().casefold())
    return lambda row: name(row[column.number]) if column else ""


def _rank_as_robot(column: Column) -> int | None:
    """A robot's name comes again, unlike the number of a row."""
    return 0 if column.words in ({"name"}, {"id"}) and len(set(column.cells)) < len(column.cells) else None
