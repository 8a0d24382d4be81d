"""Redraw the README's picture from a run of real nodes: ./run exec python docs/pictures/picture.py"""

from collections import defaultdict
from pathlib import Path
from time import monotonic
from typing import Any

from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Rectangle
from nav_msgs.msg import Odometry

from lc_ros.cli.sim import await_final, running
from lc_ros.formats.load import load_model
from lc_ros.model.examples import config_dir
from lc_ros.ros import qos
from lc_ros.sim.fleet import driving_processes, fleet_processes
from lc_ros.sim.floor.warehouse import make_warehouse

PATH, SEED, SECONDS = str(config_dir() / "warehouse.yaml"), 5, 14
MODEL, COLOURS = load_model(PATH), colormaps["coolwarm"]


def record() -> tuple[list[Any], dict[str, list[tuple[float, float]]]]:
    trails = defaultdict(list)
    processes = fleet_processes(PATH, MODEL) + driving_processes(PATH, MODEL, seed=SEED, builtin=True)
    with running(MODEL, processes) as (supervisor, ros, listener):
        for name in MODEL.variables:

            def follow(odometry: Any, name: str = name) -> None:
                trails[name].append((odometry.pose.pose.position.x, odometry.pose.pose.position.y))

            listener.create_subscription(Odometry, f"/{name}/odom", follow, qos.LOSSY)
        await_final(MODEL, supervisor, ros, listener, 60)
        end = monotonic() + SECONDS
        ros.spin(lambda: monotonic() > end)
        return listener.reports(), trails


def draw(reports: list[Any], trails: dict[str, list[tuple[float, float]]]) -> None:
    warehouse, figure = make_warehouse(MODEL, SEED), Figure(figsize=(8.6, 5.9), constrained_layout=True)
    axes = figure.add_subplot(aspect="equal")
    axes.set_axis_off()
    for boxes, colour, label in (
        (warehouse.racks + warehouse.walls, "#dfe3e6", None),
        (warehouse.obstructions.values(), "#8d6e3f", "pallet"),
    ):
        for box in boxes:
            axes.add_patch(Rectangle((box.left, box.bottom), *box.size, color=colour, label=label, zorder=2))
            label = None
    for report in reports:
        box, (x, y), chance = warehouse.stretches[report.name], trails[report.name][-1], report.probabilities[1]
        axes.add_patch(Rectangle((box.left, box.bottom), *box.size, facecolor=COLOURS(chance), edgecolor="white"))
        axes.text(box.left + 0.1, box.top + 0.1, f"{chance:.0%} {report.action}", fontsize=9, zorder=6)
        axes.add_patch(Circle((x, y), 0.22, facecolor="#ffd54f", edgecolor="black", zorder=5))
        axes.plot(*zip(*trails[report.name]), color="#ffd54f", linewidth=3, zorder=4)
        for other in report.belief.neighbours:
            style = {"linewidth": 1.2} if other in report.belief.tree else {"linewidth": 0.7, "linestyle": (0, (4, 4))}
            if report.name < other:
                axes.plot(*zip((x, y), trails[other][-1]), color="#263238", zorder=3, **style)
    axes.plot([], [], "o-", color="#ffd54f", markeredgecolor="black", label="robot and its trail")
    axes.plot([], [], color="#263238", label="tree link")
    axes.plot([], [], "--", color="#263238", linewidth=0.7, label="cut link")
    axes.margins(0.01)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncol=4, frameon=False)
    figure.colorbar(ScalarMappable(cmap=COLOURS), ax=axes, shrink=0.6, label="exact P(stretch is congested)")
    figure.savefig(Path(__file__).with_name("warehouse.png"), dpi=100)


if __name__ == "__main__":
    draw(*record())
