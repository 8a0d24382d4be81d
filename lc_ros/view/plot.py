"""Pictures of a plan and of beliefs."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from lc_ros.inference.plan import Plan, pair
from lc_ros.model.errors import LcError
from lc_ros.model.model import Link, Model
from lc_ros.protocol.belief import Report

_FORMATS = (".png", ".svg", ".pdf")
_LABELLED_UP_TO = 70  # robots
_INK, _CUT, _LOOSE = "#263238", "#7b1fa2", "#9e9e9e"


def check_path(path: str | None) -> None:
    """Refuse a bad file name before the work, not after it."""
    if path and Path(path).suffix.lower() not in _FORMATS:
        raise LcError(f"--plot {path}: the name must end in one of {', '.join(_FORMATS)}")
    if path and not Path(path).parent.is_dir():
        raise LcError(f"--plot {path}: there is no folder {Path(path).parent}")


def draw(path: str, model: Model, plan: Plan, reports: Sequence[Report] = ()) -> None:
    """The network with its tree and cutset. Robots are coloured by belief if there are reports, else by table size."""
    from matplotlib.figure import Figure  # slow to import, like networkx

    from lc_ros.view.floor_plot import draw_floor, side_by_side
    from lc_ros.view.positions import positions

    at, floor = positions(model), model.floor and side_by_side(model.floor)
    of_lanes = floor is not None and floor.variables_are == "lanes"
    if floor and floor is not model.floor:
        at = {name: floor.lanes[name].middle if of_lanes else floor.nodes[name].position for name in at}
    xs, ys = zip(*(at[name] for name in model.variables))
    bends = [point for lane in floor.lanes.values() for edge in lane.edges for point in edge.path] if floor else []
    width, height = np.ptp([*at.values(), *bends], axis=0) + 1e-9
    inches = min(max(0.9 * math.sqrt(len(at)), 9 if floor else 4), 11) / max(width, height)
    figure = Figure(figsize=(max(width * inches, 4) + 2, max(height * inches, 1.5) + 1.2), constrained_layout=True)
    axes = figure.add_subplot(aspect="equal", adjustable="datalim")
    axes.set_axis_off()
    axes.margins(0.12)
    lanes = draw_floor(axes, floor) if floor else None
    if not (of_lanes and reports):
        _draw_links(axes, model, plan, at, 0.5 if of_lanes else 1.0)

    colours, scale, label = _colours(model, plan, reports)
    labelled = len(at) <= _LABELLED_UP_TO
    size = min(60, 3000 / len(at)) if of_lanes else min(200 if floor else 900, 12000 / len(at))
    edges = [_CUT if name in plan.cutset else _INK for name in model.variables]
    widths = [(3.5 if labelled and not floor else 1.6) if name in plan.cutset else 0.6 for name in model.variables]
    dots = axes.scatter(xs, ys, size, colours, edgecolors=edges, linewidths=widths, zorder=3, **scale)
    figure.colorbar(dots, ax=axes, shrink=0.7, label=label.replace("$", r"\$"))
    if lanes and of_lanes:
        lanes.set_color(dots.to_rgba(np.array(colours)))
    if plan.cutset:
        axes.scatter([], [], 90, "white", edgecolors=_CUT, linewidths=2.5, label="loop cutset")
    actions = {report.robot: f"\n{report.action}" for report in reports}
    for name in model.variables if labelled else ():
        axes.annotate(
            (name + actions.get(name, "")).replace("$", r"\$"),
            xy=at[name],
            xytext=(0, -math.sqrt(size) / 2 - 4),
            textcoords="offset points",
            ha="center",
            va="top",
            fontsize=9 if len(at) < 30 and not floor else 7,
            bbox={"facecolor": "white", "edgecolor": "none", "pad": 1, "alpha": 0.85},
        )
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.7 / figure.get_figheight()), ncol=3, frameon=False)
    title = f"{plan.method}: {len(at)} {model.kind}s, largest table {plan.largest_table:,} entries"
    axes.set_title(title if model.fleet else f"{title}, {plan.hops} hops")
    save(figure, path)


def save(figure: Any, path: str) -> None:
    try:
        figure.savefig(path, dpi=110)
    except OSError as error:
        raise LcError(f"--plot {path}: {error.strerror}") from None


def _draw_links(axes: Any, model: Model, plan: Plan, at: Mapping[str, tuple[float, float]], weight: float) -> None:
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
    states = tuple(reports[0].states)
    if len(states) == 2 and all(set(report.states) == set(states) for report in reports):
        chances = [report.probabilities[report.states.index(states[1])] for report in reports]
        return chances, {"cmap": "coolwarm", "vmin": 0, "vmax": 1}, f"P({states[1]})"
    chances = [max(report.probabilities) for report in reports]
    return chances, {"cmap": "YlGnBu", "vmin": 0, "vmax": 1}, "P(likeliest state)"
