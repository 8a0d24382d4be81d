"""lc_nav2, which gives Nav2 edge costs, a costmap mask and a speed limit."""

from lc_ros.model.model import Model
from lc_ros.ros import topics

# In Nav2's namespace.
MASK = "lc_mask"
MASK_INFOS = ("lc_mask_info", "global_costmap/lc_mask_info")  # before Kilted, a filter's topic is under its costmap
ROUTE_GRAPH, ROUTE_FEEDBACK = "route_graph", "compute_and_track_route/_action/feedback"
ADJUST_EDGES, REROUTE_SERVICE = "route_server/{scorer}/adjust_edges", "route_server/ReroutingService/reroute"


def opens(model: Model, fleet: str, robot: str) -> topics.Opened:
    """With Nav2 in the robot's namespace."""
    if not (model.fleet and model.floor):
        return topics.Opened(publish=[topics.SPEED_LIMIT], subscribe=[topics.SPEED_LIMIT, topics.DECISION])
    of_lc_node = topics.DECISION, topics.PLACES, topics.ORDERS
    of_nav2 = topics.MAP, ROUTE_GRAPH, ROUTE_GRAPH + topics.BYTES, ROUTE_FEEDBACK
    return topics.Opened(
        publish=[topics.SPEED_LIMIT, MASK, *MASK_INFOS],
        subscribe=[topics.SPEED_LIMIT, *of_lc_node, *of_nav2],
        request=[ADJUST_EDGES.format(scorer="*"), REROUTE_SERVICE],
    )
