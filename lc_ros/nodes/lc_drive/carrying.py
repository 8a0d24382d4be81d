"""lc_drive for a member of a fleet."""

import math
from time import monotonic
from typing import Any

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from std_msgs.msg import UInt32

from lc_ros.model.errors import LcError, shown
from lc_ros.model.floor import Edge, Floor
from lc_ros.msg import Orders, Places
from lc_ros.nodes.lc_drive.courier import Courier
from lc_ros.nodes.lc_drive.patrol import Velocity
from lc_ros.nodes.lc_drive.room import Room
from lc_ros.nodes.lc_drive.stations import named_stations, spread_out
from lc_ros.nodes.lc_drive.steering import CREEP_SPEED, SPEED, Steering
from lc_ros.nodes.lc_drive.wheels import Wheels
from lc_ros.onboard.geometry import Pose
from lc_ros.onboard.lidar import Scan
from lc_ros.onboard.routing import Router
from lc_ros.ros import cdr, qos, topics
from lc_ros.ros.dimensions import read_aisles, read_radius
from lc_ros.ros.robot_node import RobotNode
from lc_ros.ros.timers import TIMERS

_TELL_SECONDS = 0.2  # between looks at whether the route or the deliveries have changed


class Carrying:
    """Turns beliefs into routes. Without fresh beliefs it drives on, by the base rates."""

    def __init__(self, node: RobotNode, wheels: Wheels) -> None:
        self._node, self._wheels = node, wheels
        radius = read_radius(node)
        steering = Steering(
            room=Room(read_aisles(node, radius), node.model.floor_map),
            horizon=wheels.horizon,
            speed=node.positive("speed", SPEED, "Metres per second."),
            creep_speed=node.positive("slow_speed", CREEP_SPEED, "Metres per second close to anything but racks."),
            radius=radius,
        )
        self._router = Router(node.model, steering.speed)
        self._courier = Courier(self._router, steering, self._read_stations(self._router.floor), seed=node.robot)
        self._places: bytes | None = None  # that have come since the last scan
        self._believed_at = math.inf  # while it has no beliefs
        self._told_route: list[Edge] | None = None
        self._told_deliveries: int | None = None

        self._routes = node.create_publisher(Path, topics.ROUTE, qos.LATCHED)
        self._deliveries = node.create_publisher(UInt32, topics.DELIVERIES, qos.LATCHED)
        # Not latched, since such a message may be old.
        node.create_subscription(Places, topics.PLACES, self._on_places, qos.INPUT, raw=True)
        node.if_allowed(lambda: node.listen(Orders, topics.ORDERS, self._on_orders))
        node.listen_and_catch_up(PoseStamped, topics.GOAL, self._on_goal)
        TIMERS.every(_TELL_SECONDS, self._tell)

    def _read_stations(self, floor: Floor) -> list[str]:
        listed = self._node.setting(
            "stations", "", "Nodes to carry loads between, joined by commas. By default, eight."
        )
        if not self._node.setting("shuttle", True, "Carry loads between the stations. If false, only go to goal_pose."):
            return []
        return named_stations(floor, listed) if listed else spread_out(floor)

    def _on_places(self, serialised: bytes) -> None:
        self._places, self._believed_at = serialised, monotonic()

    def _on_orders(self, message: Any) -> None:
        self._courier.obey(self._router.closures_in(message))

    def _on_goal(self, goal: Any) -> None:
        try:
            if goal.header.frame_id not in ("", self._node.map_frame):
                raise LcError(f"its frame is {shown(goal.header.frame_id)}, and not {self._node.map_frame}")
            node = self._courier.send_to(complex(goal.pose.position.x, goal.pose.position.y))
        except LcError as error:
            self._node.complaints.add("bad_goal", f"ignored a goal: {error}")
        else:
            self._node.get_logger().info(f"going to {node}")

    def start_again(self) -> None:
        self._courier.start_again()

    def steer(self, time: float, pose: Pose, scan: Scan) -> Velocity:
        self._update_beliefs()
        velocity = self._courier.steer(time, pose, scan)
        if self._courier.trouble:
            self._node.complaints.add("no_way", f"stopped: {self._courier.trouble}")
        return velocity

    def _update_beliefs(self) -> None:
        places, self._places = self._places, None
        try:
            if places:
                self._courier.believe(self._router.beliefs_in(cdr.decode(places, Places)))
        except cdr.Undecodable as error:
            self._node.complaints.add("undecodable", f"ignored beliefs: {error}")
        if monotonic() - self._believed_at > self._wheels.decision_timeout:
            self._believed_at = math.inf
            self._courier.believe({})
            self._node.get_logger().warning("no fresh beliefs: routing by the base rates")

    def should_move(self) -> bool:
        return bool(self._courier.route)

    def lacks(self) -> list[str]:
        return []

    def _tell(self) -> None:
        send = self._node.complaints.publish
        route, deliveries = self._courier.route, self._courier.deliveries
        if deliveries != self._told_deliveries and send(self._deliveries, UInt32(data=deliveries)):
            self._told_deliveries = deliveries
        if route != self._told_route and send(self._routes, self._path(route)):
            self._told_route = route

    def _path(self, route: list[Edge]) -> Any:
        """Each pose faces along the piece that leads to it, or for the first away from it."""
        path = Path()
        path.header.stamp, path.header.frame_id = self._node.get_clock().now().to_msg(), self._node.map_frame
        points = [*(edge.path[0] for edge in route[:1]), *(point for edge in route for point in edge.path[1:])]
        for index, (x, y) in enumerate(points):
            (ax, ay), (bx, by) = points[max(index - 1, 0) :][:2]
            stamped, half = PoseStamped(header=path.header), math.atan2(by - ay, bx - ax) / 2
            stamped.pose.position.x, stamped.pose.position.y = float(x), float(y)
            stamped.pose.orientation.z, stamped.pose.orientation.w = math.sin(half), math.cos(half)
            path.poses.append(stamped)
        return path
