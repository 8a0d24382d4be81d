"""Pictures of a plan and of beliefs."""

import io
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from lc_ros.formats import output
from lc_ros.inference.plan import Plan, pair
from lc_ros.model.errors import LcError
from lc_ros.model.floor import Floor, Point
from lc_ros.model.model import Link, Model
from lc_ros.model.potentials import Array
from lc_ros.protocol.belief import Report
from lc_ros.view.badness import common_bad_state

_FORMATS = (".png", ".svg", ".pdf")
_LABELLED_UP_TO = 70  # variables
_INK, _CUT, _LOOSE = "#263238", "#7b1fa2", "#9e9e9e"


def check_path(path: str | None) -> None:
    """Refuse a bad file name before the work, not after it."""
    if path and Path(path).suffix.lower() not in _FORMATS:
        raise LcError(f"--plot {path}: the name must end in one of {', '.join(_FORMATS)}")
    if path:
        output.check_output(Path(path))


def draw(path: str, model: Model, plan: Plan, reports: Sequence[Report] = ()) -> None:
    """The network with its tree and cutset. Variables are coloured by their reports, or else by table size."""
    from lc_ros.view.floor_plot import draw_floor, side_by_side  # slow to import, like networkx
    from lc_ros.view.positions import positions

    at, floor = positions(model), model.floor and side_by_side(model.floor)
    of_lanes = model.is_of_lanes
    if floor and floor is not model.floor:
        at = {name: floor.lanes[name].middle if of_lanes else floor.nodes[name].position for name in at}
    figure, axes = _figure_for(at, floor)
    lanes = draw_floor(axes, floor, model.occupancy) if floor else None
    if not (of_lanes and reports):
        _draw_links(axes, model, plan, at, 0.5 if of_lanes else 1.0)

    size = min(60, 3000 / len(at)) if of_lanes else min(200 if floor else 900, 12000 / len(at))
    dots = _draw_variables(axes, model, plan, reports, at, size)
    if lanes and of_lanes:
        lanes.set_color(dots.to_rgba(dots.get_array()))
    if len(at) <= _LABELLED_UP_TO:
        _draw_labels(axes, model, reports, at, size)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.7 / figure.get_figheight()), ncol=3, frameon=False)
    title = f"{plan.method}: {len(at)} {model.kind}s, largest table {plan.largest_table:,} entries"
    axes.set_title(title if model.fleet else f"{title}, {plan.hops} hops")
    save(figure, path)


def _figure_for(at: Mapping[str, Point], floor: Floor | None) -> tuple[Any, Any]:
    from matplotlib.figure import Figure

    bends = [point for edge in floor.lane_of for point in edge.path] if floor else []
    width, height = np.ptp([*at.values(), *bends], axis=0) + 1e-9
    inches = min(max(0.9 * math.sqrt(len(at)), 9 if floor else 4), 11) / max(width, height)
    figure = Figure(figsize=(max(width * inches, 4) + 2, max(height * inches, 1.5) + 1.2), constrained_layout=True)
    axes = figure.add_subplot(aspect="equal", adjustable="datalim")
    axes.set_axis_off()
    axes.margins(0.12)
    return figure, axes


def _draw_variables(
    axes: Any, model: Model, plan: Plan, reports: Sequence[Report], at: Mapping[str, Point], size: float
) -> Any:
    xs, ys = zip(*(at[name] for name in model.variables))
    colours, scale, label = _colours(model, plan, reports)
    ring = 3.5 if len(at) <= _LABELLED_UP_TO and not model.floor else 1.6
    edges = [_CUT if name in plan.cutset else _INK for name in model.variables]
    widths = [ring if name in plan.cutset else 0.6 for name in model.variables]
    dots = axes.scatter(xs, ys, size, colours, edgecolors=edges, linewidths=widths, zorder=3, **scale)
    axes.figure.colorbar(dots, ax=axes, shrink=0.7, label=literal(label))
    if plan.cutset:
        axes.scatter([], [], 90, "white", edgecolors=_CUT, linewidths=2.5, label="loop cutset")
    return dots


def _draw_labels(axes: Any, model: Model, reports: Sequence[Report], at: Mapping[str, Point], size: float) -> None:
    actions = {report.name: f"\n{report.action}" for report in reports}
    for name in model.variables:
        axes.annotate(
            literal(name + actions.get(name, "")),
            xy=at[name],
            xytext=(0, -math.sqrt(size) / 2 - 4),
            textcoords="offset points",
            ha="center",
            va="top",
            fontsize=9 if len(at) < 30 and not model.floor else 7,
            bbox={"facecolor": "white", "edgecolor": "none", "pad": 1, "alpha": 0.85},
        )


def literal(text: str) -> str:
    """So that matplotlib does not read a user's text as mathematics."""
    return text.replace("$", r"\$")


def save(figure: Any, path: str) -> None:
    picture = io.BytesIO()
    figure.savefig(picture, dpi=110, format=Path(path).suffix[1:].lower())
    output.write({Path(path): picture.getvalue()})


def _draw_links(axes: Any, model: Model, plan: Plan, at: Mapping[str, Point], weight: float) -> None:
    kinds: list[tuple[Sequence[Link], str, dict[str, Any]]] = [
        ([edge for edge in plan.tree if edge not in plan.bridges], "tree", {"color": _INK, "linewidth": 2.2 * weight}),
        (sorted(plan.bridges), "bridge", {"color": _INK, "linewidth": 0.5, "alpha": 0.4}),
        (plan.cuts, "cut link", {"color": _CUT, "linewidth": 1.0, "linestyle": "--"}),
        (list(plan.loose), "loose link", {"color": _LOOSE, "linewidth": 1.2, "linestyle": ":"}),
        (sorted({pair(*link) for link in model.links}.difference(plan.links)), "to a known state", {"color": "0.75"}),
    ]
    for links, label, style in kinds:
        if links:
            points = [point for a, b in links for point in (at[a], at[b], (math.nan, math.nan))]
            axes.plot(*zip(*points), label=label, **style)


def _colours(model: Model, plan: Plan, reports: Sequence[Report]) -> tuple[list[float], dict[str, Any], str]:
    if not reports:
        return [math.log2(plan.tables[name]) for name in model.variables], {"cmap": "YlGnBu"}, "log2 of table entries"
    chances, scale, label = belief_colours(model, {report.name: np.array(report.probabilities) for report in reports})
    return list(map(float, chances)), scale, label


def belief_colours(model: Model, beliefs: Mapping[str, Array]) -> tuple[list[Array], dict[str, Any], str]:
    """The chances to draw, their colour scale and its label. The beliefs have the state as their last axis."""
    if (bad := common_bad_state(model)) is None:
        chances = [belief.max(axis=-1) for belief in beliefs.values()]
        return chances, {"cmap": "YlGnBu", "vmin": 0, "vmax": 1}, "P(likeliest state)"
    chances = [belief[..., model.variables[name].states.index(bad)] for name, belief in beliefs.items()]
    return chances, {"cmap": "coolwarm", "vmin": 0, "vmax": 1}, f"P({bad})"
