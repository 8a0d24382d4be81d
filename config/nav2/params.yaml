# What Nav2 needs in order to follow lc_nav2. Merge it into your own parameter file. See docs/tutorials/nav2.md.

route_server:
  ros__parameters:
    # Add DynamicEdgesScorer to the scorers that you have, such as CostmapScorer. Nav2's stock file lacks it.
    edge_cost_functions: ["DistanceScorer", "DynamicEdgesScorer"]
    DistanceScorer:
      plugin: "nav2_route::DistanceScorer"
      weight: 1.0  # the same as lc_nav2's cost_per_metre
    DynamicEdgesScorer:
      plugin: "nav2_route::DynamicEdgesScorer"
    # Keep your other operations, such as CollisionMonitor.
    operations: ["AdjustSpeedLimit", "ReroutingService"]
    AdjustSpeedLimit:
      plugin: "nav2_route::AdjustSpeedLimit"
    ReroutingService:
      plugin: "nav2_route::ReroutingService"

# For planners that cross free space. A robot that only follows routes can do without.
global_costmap:
  global_costmap:
    ros__parameters:
      filters: ["lc_filter"]  # after the filters that you have
      lc_filter:
        plugin: "nav2_costmap_2d::KeepoutFilter"
        filter_info_topic: "lc_mask_info"

controller_server:
  ros__parameters:
    speed_limit_topic: "speed_limit"  # the default
