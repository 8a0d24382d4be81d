"""The live page in Chromium, with 2,000 lanes and 200 robots that all move.

One robot is a real lc_node. Two cores cannot hold 200, so the others are publishers of decisions, positions and routes.
"""

from __future__ import annotations

import os
import random
import tempfile
import threading
from pathlib import Path
from time import monotonic, sleep
from typing import Any

from geometry_msgs.msg import Point, Pose, PoseStamped
from nav_msgs.msg import Path as Route

from lc_ros.formats.load import load_model
from lc_ros.launching.supervisor import Supervisor
from lc_ros.model.model import Model
from lc_ros.msg import Decision, Observation, Places
from lc_ros.ros import qos, topics
from support.browser import chromium, emulate, serving
from support.fleet_files import aisles, fleet_file
from support.ros import PATIENCE, Probe, lc_node

LANES, ROBOTS, SECONDS = 2000, 200, 10
_COUNT_FRAMES = "window.frames_ = 0; (function count() { frames_++; requestAnimationFrame(count); })()"


def _play(probe: Probe, model: Model) -> None:
    """The first robot reports four lanes a second. Each of the others moves, and has a route of 20 nodes."""
    rng, node, nodes = random.Random(0), probe.node, [vertex.position for vertex in model.floor.nodes.values()]
    robots = []
    for robot in model.fleet[1:]:
        start = rng.randrange(len(nodes) - 20)
        points = [Point(x=x, y=y) for x, y in nodes[start : start + 20]]
        route = Route(poses=[PoseStamped(pose=Pose(position=point)) for point in points])
        node.create_publisher(Places, f"/{robot}/{topics.PLACES}", qos.LATCHED)
        node.create_publisher(Route, f"/{robot}/{topics.ROUTE}", qos.LATCHED).publish(route)
        decisions = node.create_publisher(Decision, f"/{robot}/{topics.DECISION}", qos.LATCHED)
        robots.append((points[0], node.create_publisher(Point, f"/{robot}/{topics.POSITION}", qos.LOSSY), decisions))
    observations = probe.publisher(Observation, f"/{model.fleet[0]}/{topics.OBSERVATION}")

    def move() -> None:
        observations.publish(Observation(place=rng.choice(list(model.variables)), reading="blocked"))
        for start, positions, _ in robots:
            positions.publish(Point(x=start.x, y=start.y + abs(monotonic() % 20 - 10)))

    node.create_timer(0.25, move)
    node.create_timer(1.0, lambda: [decisions.publish(Decision(action="proceed")) for *_, decisions in robots])


def _spin(probe: Probe, is_over: threading.Event) -> None:
    while not is_over.is_set():
        probe.spin(0.2)


def _used(browser: Any, server: int) -> list[float]:
    """Seconds that have passed, frames shown, and seconds of processor time of the page's thread and of the server."""
    metrics = {one["name"]: one["value"] for one in browser.execute_cdp_cmd("Performance.getMetrics", {})["metrics"]}
    ticks = sum(map(int, Path(f"/proc/{server}/stat").read_text().split()[13:15]))
    frames = browser.execute_script("return frames_")
    return [monotonic(), frames, metrics["ThreadTime"], ticks / os.sysconf("SC_CLK_TCK")]


def _measure(browser: Any, server: int) -> dict[str, float]:
    browser.execute_script(_COUNT_FRAMES)
    browser.execute_cdp_cmd("Performance.enable", {})
    before = _used(browser, server)
    sleep(SECONDS)
    seconds, frames, of_page, of_server = (b - a for a, b in zip(before, _used(browser, server)))
    return {"fps": frames / seconds, "ms_a_frame": 1000 * of_page / frames, "server_cores": of_server / seconds}


def _placed(browser: Any) -> int:
    robots = browser.execute_script("return fetch('now').then((response) => response.json())")["robots"]
    return sum(bool(robot.get("route")) for robot in robots)


def run() -> dict[str, Any]:
    with chromium() as browser, tempfile.TemporaryDirectory() as folder, Supervisor() as supervisor:
        path, probe = fleet_file(folder, aisles(folder, LANES, cross_aisles=5), ROBOTS), Probe()
        supervisor.start([lc_node(path, "amr0")])
        _play(probe, load_model(path))
        is_over = threading.Event()
        playing = threading.Thread(target=_spin, args=(probe, is_over))
        playing.start()
        try:
            with serving("web", path, "--port", 0) as (server, address):
                emulate(browser, 1400, 900)
                blank, deadline = _measure(browser, server.pid), monotonic() + PATIENCE
                browser.get(address)
                while _placed(browser) < ROBOTS - 1 and monotonic() < deadline:
                    sleep(2)
                browser.find_element("css selector", "#places button").click()
                figures = _measure(browser, server.pid) | {"robots_moving": _placed(browser)}
        finally:
            is_over.set()
            playing.join()
            probe.close()
    return figures | {"fps_over_blank_page": figures["fps"] / blank["fps"]}
