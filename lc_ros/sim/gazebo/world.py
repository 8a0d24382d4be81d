"""A warehouse as a self-contained SDF world."""

import math
from collections.abc import Collection
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from lc_ros.onboard.lidar import Mount
from lc_ros.ros import topics
from lc_ros.sim.floor import vehicle
from lc_ros.sim.floor.solids import Rectangle
from lc_ros.sim.floor.vehicle import FLAWLESS, Flaws
from lc_ros.sim.floor.warehouse import Warehouse


class Release(NamedTuple):
    """How a release of Gazebo spells its plugins, and what it renders with unless told otherwise."""

    library: str
    namespace: str
    render_engine: str

    @property
    def tool(self) -> str:
        return "gz" if self.library == "gz-sim" else "ign"

    @property
    def messages(self) -> str:
        return f"{self.namespace.partition('::')[0]}.msgs"


RELEASES = {
    "harmonic": Release(library="gz-sim", namespace="gz::sim", render_engine="ogre2"),
    "fortress": Release(library="ignition-gazebo", namespace="ignition::gazebo", render_engine="ogre"),
}
RENDER_ENGINES = ("ogre", "ogre2")
WORLD = "warehouse"
STOWED = -2.0  # the height of a lane's crates while it is clear

_STEP = 0.004
_LOAD_HEIGHT = 0.6
_WHEEL_RADIUS, _WHEEL_SEPARATION = 0.05, 0.26
_GREY, _BLUE, _ORANGE, _GREEN = (0.7, 0.7, 0.7, 1), (0.25, 0.35, 0.55, 1), (0.9, 0.5, 0.1, 1), (0.1, 0.6, 0.3, 1)

Vector = tuple[float, ...]
Content = dict[str, object]  # child elements: a Content nests, a tuple is a list of numbers, anything else is text


def world_sdf(warehouse: Warehouse, release: Release, jammed: Collection[str] = (), flaws: Flaws = FLAWLESS) -> str:
    root = Element("sdf", version="1.8")
    world = _add(root, "world", {"gravity": (0, 0, -9.8), "scene": {"shadows": "false"}}, name=WORLD)
    _add(world, "physics", {"max_step_size": _STEP, "real_time_factor": 1}, name="physics", type="ignored")
    for system in ("Physics", "User-Commands", "Scene-Broadcaster"):
        _plugin(world, release, system, {})
    _plugin(world, release, "Sensors", {"render_engine": release.render_engine})
    _add(world, "light", {"diffuse": (1, 1, 1, 1), "direction": (-0.3, 0.2, -0.9)}, name="sun", type="directional")

    floor = _add(_add(world, "model", {"static": "true"}, name="floor"), "link", {}, name="floor")
    plane: Content = {"plane": {"normal": (0, 0, 1), "size": warehouse.floor.size}}
    _solid(floor, "floor", (*warehouse.floor.centre, 0), plane, _GREY, warehouse.floor.yaw)
    _boxes(world, "walls", warehouse.walls, 1.0, _GREY)
    if warehouse.racks:
        _boxes(world, "racks", warehouse.racks, 1.5, _BLUE)
    for robot, obstruction in warehouse.obstructions.items():
        _boxes(world, f"pallet_{robot}", [obstruction], _LOAD_HEIGHT, _ORANGE)
    for lane, crates in warehouse.clutter.items():
        _boxes(world, jam_model(lane), crates, _LOAD_HEIGHT, _ORANGE, z=0.0 if lane in jammed else STOWED)
    for robot, stretch in warehouse.stretches.items():
        _robot(world, release, robot, stretch.centre, flaws.lidar)
    indent(root)
    return f'<?xml version="1.0"?>\n{tostring(root, encoding="unicode")}\n'


def jam_model(lane: str) -> str:
    return f"jam-{lane}"  # no robot's name has a hyphen


def _add(parent: Element, tag: str, content: Content, **attributes: str) -> Element:
    element = SubElement(parent, tag, attributes)
    for key, value in content.items():
        if isinstance(value, dict):
            _add(element, key, value)
        elif isinstance(value, tuple):
            SubElement(element, key).text = " ".join(f"{number:.10g}" for number in value)
        else:
            SubElement(element, key).text = str(value)
    return element


def _plugin(parent: Element, release: Release, system: str, content: Content) -> None:
    """`system` has a hyphen between its words."""
    filename, name = f"{release.library}-{system.lower()}-system", system.replace("-", "")
    _add(parent, "plugin", content, filename=filename, name=f"{release.namespace}::systems::{name}")


def _solid(link: Element, name: str, at: Vector, geometry: Content, colour: Vector, yaw: float = 0) -> Element:
    """Lidars see the visual and wheels feel the collision, which is returned."""
    shape: Content = {"pose": (*at, 0, 0, yaw), "geometry": geometry}
    _add(link, "visual", {**shape, "material": {"ambient": colour, "diffuse": colour}}, name=f"{name}_visual")
    return _add(link, "collision", shape, name=f"{name}_collision")


def _boxes(world: Element, name: str, boxes: list[Rectangle], height: float, colour: Vector, z: float = 0) -> None:
    model = _add(world, "model", {"static": "true", "pose": (0, 0, z, 0, 0, 0)}, name=name)
    link = _add(model, "link", {}, name="boxes")
    for index, box in enumerate(boxes):
        _solid(link, f"box{index}", (*box.centre, height / 2), {"box": {"size": (*box.size, height)}}, colour, box.yaw)


def _inertial(mass: float, moment: float, at: Vector = (0, 0, 0)) -> Content:
    return {"pose": (*at, 0, 0, 0), "mass": mass, "inertia": dict.fromkeys(("ixx", "iyy", "izz"), moment)}


def _robot(world: Element, release: Release, name: str, at: tuple[float, float], lidar: Mount) -> None:
    model, namespace = _add(world, "model", {"pose": (*at, 0, 0, 0, 0)}, name=name), topics.robot_namespace("/", name)

    # It rests on the wheels and the rear caster; the front one only catches it when it brakes.
    base = _add(model, "link", {"inertial": _inertial(4, 0.04, (-0.04, 0, 0.06))}, name="base_link")
    _solid(base, "body", (0, 0, 0.1), {"cylinder": {"radius": vehicle.BODY_RADIUS, "length": 0.12}}, _GREEN)
    _solid(base, "turret", (0, 0, 0.28), {"cylinder": {"radius": vehicle.TURRET_RADIUS, "length": 0.24}}, _GREEN)
    for caster, x, lift in (("rear", -0.14, 0.0), ("front", 0.14, 0.002)):
        collision = _solid(base, caster, (x, 0, 0.03 + lift), {"sphere": {"radius": 0.03}}, _GREY)
        _add(collision, "surface", {"friction": {"ode": {"mu": 0, "mu2": 0}}})
    _lidar(base, f"{namespace}/{topics.SCAN}", lidar)

    for side, y in (("left", _WHEEL_SEPARATION / 2), ("right", -_WHEEL_SEPARATION / 2)):
        wheel: Content = {"pose": (0, y, _WHEEL_RADIUS, 0, 0, 0), "inertial": _inertial(0.2, 2e-4)}
        _solid(_add(model, "link", wheel, name=side), "tyre", (0, 0, 0), {"sphere": {"radius": _WHEEL_RADIUS}}, _GREY)
        joint: Content = {"parent": "base_link", "child": side, "axis": {"xyz": (0, 1, 0)}}
        _add(model, "joint", joint, name=f"{side}_axle", type="revolute")

    drive: Content = {
        "left_joint": "left_axle",
        "right_joint": "right_axle",
        "wheel_separation": _WHEEL_SEPARATION,
        "wheel_radius": _WHEEL_RADIUS,
        "topic": f"{namespace}/{topics.COMMAND}",
        "odom_topic": f"{namespace}/wheel_odom",  # starts at zero and counts on when wheels slip, so it is not bridged
    }
    odometry: Content = {
        "odom_topic": f"{namespace}/{topics.ODOMETRY}",
        "odom_frame": "map",
        "robot_base_frame": f"{name}/base_link",
        "odom_publish_frequency": vehicle.SCAN_RATE,
    }
    _plugin(model, release, "Diff-Drive", drive)
    _plugin(model, release, "Odometry-Publisher", odometry)


def _lidar(link: Element, topic: str, mount: Mount) -> None:
    beams = {"samples": vehicle.BEAMS, "min_angle": -math.pi, "max_angle": math.pi - math.tau / vehicle.BEAMS}
    lidar = {
        "scan": {"horizontal": beams},
        "range": {"min": vehicle.RANGE_MIN, "max": vehicle.RANGE_MAX, "resolution": 0.01},
        "noise": {"type": "gaussian", "mean": 0, "stddev": vehicle.RANGE_NOISE},
    }
    pose = (mount.x, mount.y, 0.3, 0, 0, mount.yaw)
    sensor: Content = {"pose": pose, "topic": topic, "update_rate": vehicle.SCAN_RATE, "always_on": "true"}
    _add(link, "sensor", {**sensor, "lidar": lidar}, name="lidar", type="gpu_lidar")
