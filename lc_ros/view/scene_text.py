"""A scene as text. It is ASCII, and colour adds to it but is never needed."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.table import Table
from rich.text import Text

from lc_ros.model.floor import Cell, Floor, Point, Polyline
from lc_ros.view.scene import Scene, clock, events

_PANEL = 22  # columns beside the map
_EVENTS = 4  # lines under it
_PIPE_SIZE = 80, 24
_CHARACTER = 2.2  # its height over its width
_ROBOTS = ("bright_cyan", "bright_green", "bright_magenta", "bright_yellow")
_SHADES = {0.75: "on red3", 0.5: "on dark_orange3", 0.25: "on orange4", -1.0: "on grey23"}  # from this belief up


class _Canvas:
    """The floor, as large as fits and about in proportion, with a column to spare on each side."""

    def __init__(self, floor: Floor, width: int, height: int) -> None:
        xs, ys = zip(*(point for lane in floor.lanes.values() for point in lane.path))
        self._left, self._top = min(xs), max(ys)
        across, down = max(max(xs) - min(xs), 1.0), max(max(ys) - min(ys), 1.0)
        self._rows = min(max(height - 1, 1) / down, max(width - 3, 1) / across / _CHARACTER * 1.25)  # per metre
        self._columns = min(max(width - 3, 1) / across, self._rows * _CHARACTER)
        self._size = self.cell((max(xs), min(ys)))
        self._marks: dict[Cell, tuple[str, str]] = {}
        self._shades: dict[Cell, str] = {}

    def cell(self, point: Point) -> Cell:
        return round((self._top - point[1]) * self._rows), 1 + round((point[0] - self._left) * self._columns)

    def along(self, path: Polyline) -> Iterator[tuple[Cell, str]]:
        """Each cell, with an arrow for the direction there."""
        for (top, left), (bottom, right) in pairwise(map(self.cell, path)):
            down, across = bottom - top, right - left
            arrow = "^v"[down > 0] if abs(down) * _CHARACTER > abs(across) else "<>"[across > 0]
            steps = max(abs(down), abs(across))
            for step in range(steps + 1 if steps else 0):
                yield (top + round(down * step / steps), left + round(across * step / steps)), arrow

    def shade(self, cell: Cell, style: str) -> None:
        """Three columns wide, which looks about as wide as a row is high."""
        self._shades |= {(cell[0], cell[1] + beside): style for beside in (-1, 0, 1)}

    def write(self, cell: Cell, text: str, style: str) -> None:
        """Centred on the cell."""
        self._marks |= {(cell[0], cell[1] + k - len(text) // 2): (mark, style) for k, mark in enumerate(text)}

    def text(self) -> Text:
        text = Text(no_wrap=True, overflow="crop")
        for row in range(self._size[0] + 1):
            text.append("\n" if row else "")
            for column in range(self._size[1] + 2):
                mark, style = self._marks.get((row, column), (" ", ""))
                text.append(mark, f"{self._shades.get((row, column), '')} {style}".strip())
        return text


def _shade(chance: float) -> str:
    return next(style for least, style in _SHADES.items() if chance >= least)


def _colour(number: int) -> str:
    return _ROBOTS[number % len(_ROBOTS)]


def _map(floor: Floor, walls: Sequence[Point], scene: Scene, width: int, height: int) -> Text:
    canvas = _Canvas(floor, width, height)
    for cell in set(map(canvas.cell, walls)):
        canvas.write(cell, ".", "grey35")
    cells = {name: dict(canvas.along(lane.path)) for name, lane in floor.lanes.items()}
    for name in sorted(cells, key=lambda name: scene.chances.get(name, 0)):
        for cell, arrow in cells[name].items():
            canvas.shade(cell, _shade(scene.chances.get(name, 0)))
            canvas.write(cell, "-" if arrow in "<>" else "|", "grey50")
    for node in floor.nodes.values():
        canvas.shade(canvas.cell(node.position), _shade(0))
        canvas.write(canvas.cell(node.position), "+", "grey50")
    for number, robot in enumerate(scene.robots.values()):
        for cell, arrow in canvas.along(robot.ahead):
            canvas.write(cell, arrow, f"bold {_colour(number)}")
    for name in scene.jammed & cells.keys():
        for cell in list(cells[name])[1:-1]:
            canvas.write(cell, "#", "bold bright_white")
    for name in scene.believed:
        canvas.write(canvas.cell(floor.lanes[name].middle), f"{min(scene.chances[name], 0.99):.0%}", "bright_white")
    for number, robot in enumerate(scene.robots.values()):
        if robot.route:
            canvas.write(canvas.cell(robot.route[-1]), f"({number + 1})", f"bold {_colour(number)}")
    for number, robot in enumerate(scene.robots.values()):
        canvas.write(canvas.cell(robot.position), f"[{number + 1}]", f"black on {_colour(number)}")
    return canvas.text()


def _panel(scene: Scene) -> Text:
    lines = [
        Text.assemble((f"[{number + 1}]", f"black on {_colour(number)}"), f" {name} {robot.deliveries:2} delivered")
        for number, (name, robot) in enumerate(scene.robots.items())
    ]
    shades = ((f" {max(least, 0):.0%}", f"bright_white {style}") for least, style in reversed(_SHADES.items()))
    key = ["", ">>> a robot's route", "(1) its goal", "", "### a real jam, which", "    robots must find", ""]
    key += ["90% their belief that", "    a lane is jammed"]
    return Text("\n", no_wrap=True, overflow="crop").join([*lines, *map(Text, key), Text.assemble("    ", *shades)])


def view(
    floor: Floor, scene: Scene, told: Sequence[str], width: int, height: int, walls: Sequence[Point] = ()
) -> RenderableType:
    """Leaves the last line free, and the key out where there is no room for it."""
    total = sum(robot.deliveries for robot in scene.robots.values())
    title = f"{clock(scene.seconds)}  {total} delivered, {len(scene.jammed)} of {len(floor.lanes)} lanes jammed"
    body, has_panel = Table.grid(padding=(0, 2)), width >= 3 * _PANEL
    drawn = _map(floor, walls, scene, width - (_PANEL + 2) * has_panel, height - _EVENTS - 3)
    body.add_row(drawn, *[_panel(scene)] * has_panel)
    lines = (Text(line, no_wrap=True, overflow="crop") for line in told)
    return Group(Text(title, "bold", no_wrap=True, overflow="crop"), body, "", *lines)


@contextmanager
def following(floor: Floor, out: Console, walls: Sequence[Point] = ()) -> Iterator[Callable[[Scene], None]]:
    """Yields show(scene): a view redrawn in place on a terminal; in a pipe, a line for each event and the last view."""
    told: deque[str] = deque(maxlen=_EVENTS)
    last = Scene(seconds=0.0, robots={}, chances={}, jammed=frozenset())
    live = Live(console=out, auto_refresh=False) if out.is_terminal and not out.is_dumb_terminal else None

    def show(scene: Scene) -> None:
        nonlocal last
        lines = [f"{clock(scene.seconds)}  {event}" for event in events(floor, last, scene)]
        last = scene
        told.extend(lines)
        if live:
            live.update(view(floor, scene, told, *out.size, walls), refresh=True)
        elif lines:
            out.print(*lines, sep="\n", soft_wrap=True)

    if live:
        with live:
            yield show
    else:
        yield show
        out.print("", view(floor, last, (), *_PIPE_SIZE, walls), sep="\n")
