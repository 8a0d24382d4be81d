"""Beliefs and decisions as text. What comes from files or the network is never read as markup or escape codes."""

import re
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from time import monotonic, strftime
from typing import Any

from rich import box
from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.progress import Progress
from rich.table import Column, Table
from rich.text import Text

from lc_ros.protocol.belief import APPROXIMATE, EXACT, IMPOSSIBLE, Places, Report, by_place, doubts_of
from lc_ros.protocol.notices import printable
from lc_ros.view.badness import bad_state, badness

_CELL = re.compile(r"r(\d{1,3})c(\d{1,3})")
_CELL_WIDTH = 17
_STATES_SHOWN = 4
_PLACES_SHOWN, _PLACES_IN_A_LINE = 12, 3
_STATUS_STYLE = {EXACT: "green", APPROXIMATE: "yellow", IMPOSSIBLE: "bold red"}


def console() -> Console:
    return Console(highlight=False, markup=False, emoji=False, width=None if sys.stdout.isatty() else 200)


def plain_table(*headings: Column | str) -> Table:
    return Table(*headings, box=None, pad_edge=False)


def natural(name: str) -> list[Any]:
    """A sort key under which x2 comes before x10."""
    return [int(part) if part.isdecimal() else part for part in re.split(r"(\d+)", name)]


def _belief(report: Report) -> str:
    return _chances([*report.chances.items()])


def _chances(pairs: Sequence[tuple[str, float]]) -> str:
    shown = pairs if len(pairs) <= _STATES_SHOWN else sorted(pairs, key=lambda pair: -pair[1])[:_STATES_SHOWN]
    return printable("  ".join(f"{state}={p:.3f}" for state, p in shown)) + ("  ..." if len(shown) < len(pairs) else "")


def _status(report: Report) -> Text:
    belief, notes = report.belief, []
    if belief and belief.probabilities:
        notes += [] if belief.complete else ["for 1 robot" if belief.robots == 1 else f"for {belief.robots} robots"]
        notes += [] if belief.settled else ["replanning"]
        notes += [] if belief.converged else ["not converged"]
    if (running := belief or report.places) and running.reason:
        notes.append(running.reason)
    if report.places and report.places.other_maps:
        notes.append(f"the map of {' and '.join(report.places.other_maps)} differs")
    return Text(printable(", ".join([report.status, *notes])), _STATUS_STYLE.get(report.status, "dim"))


def _highest(places: Places, count: int) -> dict[str, dict[str, float]]:
    """The places whose bad state is likeliest."""
    beliefs = [(name, belief) for name, belief in by_place(places).items() if belief]
    return dict(sorted(beliefs, key=lambda pair: -round(badness(pair[1]), 3))[:count])


def line(report: Report) -> str:
    parts = [report.name, _belief(report), f"-> {printable(report.action)}", f"[{_status(report)}]"]
    if places := report.places:
        highest = (f"{name} {_chances([bad_state(p)])}" for name, p in _highest(places, _PLACES_IN_A_LINE).items())
        parts.insert(1, places.place and f"in {printable(places.place)}")
        parts += [printable(f"heard {', '.join(places.observers)}"), printable(", ".join(highest))]
    parts += [printable(order.effect) for order in report.orders]
    return "  ".join(filter(None, parts))


def _members(reports: Sequence[Report]) -> Table:
    table = plain_table("robot", "place", "belief", "decision", "status", "heard from")
    for report in reports:
        places = report.places or Places(robot=report.name)
        heard = (
            f"{name} {ago:.0f} s ago" for name, ago in zip(places.observers, places.silences) if name != report.name
        )
        cells = (Text(printable(text)) for text in (report.name, places.place, _belief(report), report.action))
        table.add_row(*cells, _status(report), Text(printable(", ".join(heard))))
    return table


def _places(members: Sequence[Places]) -> Table:
    """The first robot's highest, with how far any other's belief is from it."""
    highest, others = _highest(members[0], _PLACES_SHOWN), list(map(by_place, members[1:]))
    heading = f"place ({len(highest)} of {len(members[0].places)})"
    table = plain_table(heading, Column(Text(f"belief of {printable(members[0].robot)}")), "others differ by")
    for name, belief in highest.items():
        gaps = [abs(other.get(name, {}).get(state, p) - p) for other in others for state, p in belief.items()]
        table.add_row(Text(printable(name)), Text(_chances([*belief.items()])), f"{max(gaps):.3f}" if gaps else "")
    return table


def _orders(reports: Sequence[Report]) -> Iterator[Text]:
    """Each order, and the members that lack it."""
    effects = {report.name: {order.effect for order in report.orders} for report in reports if report.places}
    for order in {order.effect: order for report in reports for order in report.orders}.values():
        lacking = ", ".join(name for name, own in effects.items() if order.effect not in own)
        yield Text(printable(f"{order}{lacking and f', but not on {lacking}'}"), "bold")


def as_list(reports: Sequence[Report], kind: str = "robot") -> Table:
    table = plain_table(kind, "belief", "decision", "status")
    for report in reports:
        table.add_row(Text(report.name), Text(_belief(report)), Text(printable(report.action)), _status(report))
    return table


def _cell(report: Report) -> Text:
    text = Text(report.name, "bold")
    if report.chances:
        state, chance = bad_state(report.chances)
        style = "green" if chance < 1 / 3 else "yellow" if chance < 2 / 3 else "red"
        text = Text.assemble(text, "\n", (f"{printable(state)} {chance:4.0%}", style))
    text = Text.assemble(text, "\n", printable(report.action))
    status = _status(report)
    return text if status.plain == EXACT else Text.assemble(text, "\n", status)


def view(reports: Sequence[Report], width: int) -> RenderableType:
    """A grid if the robots are named as one and it fits the width, or else a list; then a count of statuses."""
    counts = Counter(printable(report.status) for report in reports)
    summary = Text(", ".join(f"{count} {status}" for status, count in counts.items()) or "no robots heard yet")
    cells = {(int(m[1]), int(m[2])): report for report in reports if (m := _CELL.fullmatch(report.name))}
    rows, columns = (sorted({cell[axis] for cell in cells}) for axis in (0, 1))
    if not reports:
        return summary
    if members := [report.places for report in reports if report.places]:
        places = _places(sorted(members, key=lambda member: not member.probabilities))
        return Group(_members(reports), "", places, *_orders(reports), summary)
    if len(cells) < len(reports) or len(columns) * _CELL_WIDTH >= width:
        return Group(as_list(reports), summary)
    grid = Table(show_header=False, show_lines=True, box=box.ROUNDED)
    for row in rows:
        grid.add_row(*(_cell(cells[row, column]) if (row, column) in cells else "" for column in columns))
    return Group(grid, summary)


def as_json(reports: Sequence[Report]) -> dict[str, Any]:
    result: dict[str, Any] = {
        "beliefs": {report.name: report.probabilities for report in reports},
        "status": {report.name: report.status for report in reports},
        "states": {report.name: list(report.states) for report in reports},
        "decisions": {report.name: report.action for report in reports},
    }
    running = [report.belief for report in reports if report.belief]
    if running:
        result["converged"] = all(belief.converged for belief in running)
        result["robots_covered"] = {belief.robot: belief.robots for belief in running}
    if running and all(belief.joint_state in belief.states for belief in running):
        result["map"] = {belief.robot: belief.states.index(belief.joint_state) for belief in running}
    if members := {report.name: report.places for report in reports if report.places}:
        beliefs = {robot: by_place(places) for robot, places in members.items()}
        result["places"] = {robot: {name: [*p.values()] for name, p in own.items()} for robot, own in beliefs.items()}
        result["place_states"] = {name: [*p] for own in beliefs.values() for name, p in own.items() if p}
        result["place"] = {robot: places.place or None for robot, places in members.items()}
        result["heard"] = {robot: dict(zip(places.observers, places.silences)) for robot, places in members.items()}
        result["orders"] = {report.name: list(map(str, report.orders)) for report in reports if report.places}
        result["doubts"] = {robot: [own._asdict() for own in doubts_of(places)] for robot, places in members.items()}
        result["maps"] = {robot: places.map for robot, places in members.items()}
    return result


@contextmanager
def following() -> Iterator[Any]:
    """Yields show(reports): a view redrawn in place on a terminal, and a timed line for each change in a pipe."""
    out = console()
    if out.is_terminal:
        with Live(console=out, auto_refresh=False) as live:
            yield lambda reports: live.update(view(reports, out.width), refresh=True)
        return
    last: dict[str, str] = {}

    def show(reports: Sequence[Report]) -> None:
        for report in reports:
            if (text := line(report)) != last.get(report.name):
                last[report.name] = text
                print(strftime("%H:%M:%S"), text, flush=True)

    yield show


@contextmanager
def progress(label: str) -> Iterator[Any]:
    """Yields advance(share). Long work gets a bar on a terminal's stderr, and otherwise a line now and then."""
    errors, shown_at = Console(stderr=True), monotonic()
    bar = Progress(console=errors, transient=True, redirect_stdout=False)
    task = bar.add_task(label, total=1.0)

    def advance(share: float) -> None:
        nonlocal shown_at
        if monotonic() - shown_at > (0.25 if errors.is_terminal else 5.0):
            shown_at = monotonic()
            if errors.is_terminal:
                bar.start()
                bar.update(task, completed=share)
            else:
                print(f"{label} [{'#' * round(20 * share):<20}] {share:4.0%}", file=sys.stderr)

    try:
        yield advance
    finally:
        if errors.is_terminal:
            bar.stop()
