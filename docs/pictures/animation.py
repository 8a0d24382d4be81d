"""Redraw the animation from a run of real nodes, in three minutes: ./run exec python docs/pictures/animation.py

The script puts one jam on the floor and takes it away. All else, the captions too, follows from what the nodes publish.
"""

from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from time import monotonic

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import PercentFormatter
from PIL import Image
from std_msgs.msg import String

from lc_ros.cli.sim import await_final, running
from lc_ros.formats.load import load_model
from lc_ros.model.examples import config_dir
from lc_ros.ros import qos
from lc_ros.sim.fleet import driving_processes, fleet_processes
from lc_ros.sim.floor.jam_topics import SET_JAMS
from lc_ros.sim.floor.racks import lay_out
from lc_ros.view.overview import Overview
from lc_ros.view.scene import Scene, clock, detours, lanes_along

PATH, SEED = str(config_dir() / "deliveries.yaml"), 0
JAM, COMES, GOES, SECONDS = "n10_n17 n16_n17 n17_n18 n17_n24", 8, 70, 120
STEP, SPEED_UP = 0.8, 8  # seconds between frames, and how much faster they are shown

MODEL = load_model(PATH)
FLOOR, WAREHOUSE = MODEL.floor, lay_out(MODEL)
BELIEF = LinearSegmentedColormap.from_list(
    "belief", [(0, "white"), (0.15, "#fff8ee"), (0.5, "#ffb366"), (1, "#e53922")], 20
)
ROBOTS, INK, RACK = ("#1565c0", "#00897b", "#8e24aa", "#546e7a"), "#1c252a", "#dfe3e6"


def record() -> list[Scene]:
    processes = fleet_processes(PATH, MODEL) + driving_processes(PATH, MODEL, seed=SEED, builtin=True)
    with running(MODEL, processes) as (supervisor, ros, listener):
        heard, jams = Overview(MODEL, listener), listener.create_publisher(String, SET_JAMS, qos.LATCHED)
        jams.publish(String(data=""))
        await_final(MODEL, supervisor, ros, listener, 60)
        start, scenes = monotonic(), []

        def is_over() -> bool:
            supervisor.check()
            if (seconds := monotonic() - start) >= STEP * len(scenes):
                jams.publish(String(data=JAM if COMES <= seconds < GOES else ""))
                scenes.append(heard.scene(seconds))
            return seconds > SECONDS

        ros.spin(is_over, 0.05)
        return scenes


def captioned(scenes: list[Scene]) -> Iterator[tuple[Scene, str, dict]]:
    """Each scene with the latest news, and with the routes that robots have just given up."""
    caption, jam, dropped, since = "Four robots carry loads, and share what they see", set(JAM.split()), {}, 0.0
    for before, scene in pairwise(scenes[2:]):  # the first may still have the seeded jams
        dropped = {name: route for name, route in dropped.items() if scene.seconds < since + 10}
        turned = {name for name, avoided in detours(FLOOR, before, scene).items() if avoided}
        entered = any(lanes_along(FLOOR, robot.route[:2]) & jam for robot in scene.robots.values())
        if scene.jammed and not before.jammed:
            caption = "A jam appears. No robot knows yet"
        elif before.jammed and not scene.jammed:
            caption, dropped = "The jam clears. No robot knows yet", {}
        elif turned and scene.jammed:
            dropped, since = dropped | {name: before.robots[name].ahead for name in turned}, scene.seconds
            caption = f"Robot {min(turned)[-1]} believes in the jam, and takes a detour"
        elif scene.jammed and scene.believed - before.believed and not dropped:
            caption = "Lidars find it, and lanes nearby become suspect"
        elif not scene.jammed and before.believed - scene.believed:
            caption = "Lidars find the lanes clear, and the belief falls"
        elif scene.seconds > GOES and entered and not scene.believed:
            caption = "The lanes are in use again"
        yield scene, caption, dropped


def draw(scene: Scene, caption: str, dropped: dict) -> Image.Image:
    figure, floor = Figure(figsize=(8, 6.1), dpi=100), WAREHOUSE.floor
    axes = figure.add_axes((0.01, 0.105, 0.98, 0.815), aspect="equal")
    axes.set(xlim=(floor.left - 0.3, floor.right + 0.3), ylim=(floor.bottom - 0.3, floor.top + 0.3))
    axes.set_axis_off()
    colours = [BELIEF(scene.chances.get(name, 0.0)) for name in FLOOR.lanes]
    axes.add_collection(LineCollection([lane.path for lane in FLOOR.lanes.values()], colors=colours, linewidths=32))
    axes.plot(*zip(*(node.position for node in FLOOR.nodes.values())), "s", color="white", markersize=34, zorder=2)
    crates = [crate for lane in scene.jammed for crate in WAREHOUSE.clutter[lane]]
    for boxes, colour, order in ((WAREHOUSE.racks + WAREHOUSE.walls, RACK, 3), (crates, INK, 5)):
        for box in boxes:
            turn = {"angle": np.degrees(box.yaw), "rotation_point": "center"}
            axes.add_patch(Rectangle((box.left, box.bottom), *box.size, color=colour, zorder=order, **turn))
    for number, (name, robot) in enumerate(scene.robots.items()):
        colour, aside = ROBOTS[number], 0.2 * (number - 1.5)  # so that routes along one lane all show
        if name in dropped:
            axes.plot(*(np.array(dropped[name]) + aside).T, ":", color=colour, linewidth=2, zorder=4)
        if robot.ahead:
            axes.plot(*(np.array(robot.ahead) + aside).T, color=colour, linewidth=2.4, zorder=4)
            axes.plot(*(np.array(robot.ahead[-1]) + aside), "*", color=colour, markersize=16, zorder=4)
        axes.plot(*robot.position, "o", color=colour, markersize=19, markeredgecolor="white", zorder=6)
        axes.text(
            *robot.position,
            name[-1],
            color="white",
            size=12,
            weight="bold",
            ha="center",
            va="center_baseline",
            zorder=7,
        )
    figure.text(0.03, 0.95, caption, size=15, weight="bold", color=INK, va="center")
    figure.text(
        0.97, 0.95, f"{clock(scene.seconds)} at {SPEED_UP}\N{MULTIPLICATION SIGN}", size=12, ha="right", va="center"
    )
    axes.plot([], [], "s", color=INK, markersize=6, label="real jam")
    axes.plot([], [], "-*", color=ROBOTS[0], markersize=12, label="route")
    axes.plot([], [], ":", color=ROBOTS[0], linewidth=2, label="given up")
    figure.legend(
        loc="center left",
        bbox_to_anchor=(0.01, 0.06),
        ncol=3,
        frameon=False,
        fontsize=12,
        columnspacing=1,
        handletextpad=0.4,
    )
    figure.text(0.74, 0.06, "belief in a jam", size=12, ha="right", va="center")
    bar = figure.add_axes((0.755, 0.048, 0.195, 0.03))
    figure.colorbar(
        ScalarMappable(cmap=BELIEF), cax=bar, orientation="horizontal", ticks=[0, 0.5, 1], format=PercentFormatter(1)
    )
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")


def save(scenes: list[Scene], path: Path) -> None:
    """With one palette, so that a frame holds only what has changed. A new caption holds the picture for a moment."""
    moments = list(captioned(scenes))
    frames = [draw(*moment) for moment in moments]
    palette = Image.fromarray(np.vstack([np.asarray(frame) for frame in frames[::20]])).quantize(160)
    first, *rest = (frame.quantize(palette=palette, dither=Image.NONE) for frame in frames)
    captions = ["", *(caption for _, caption, _ in moments)]
    durations = [1000 * (STEP / SPEED_UP if old == new else 1.2) for old, new in pairwise(captions)]
    first.save(path, save_all=True, append_images=rest, duration=durations, loop=0, optimize=True)


if __name__ == "__main__":
    save(record(), Path(__file__).with_name("deliveries.gif"))
