<!--
  The smallest behaviour tree that follows a reroute: the route server tracks the route, and the controller takes each
  new path from it. It ends at the graph's node nearest the goal, and has no recoveries. See docs/tutorials/nav2.md.
-->
<root BTCPP_format="4" main_tree_to_execute="FollowRoute">
  <BehaviorTree ID="FollowRoute">
    <Parallel success_count="2" failure_count="1">
      <ComputeAndTrackRoute goal="{goal}" use_poses="true" path="{path}"/>
      <!-- The path is empty until the server's first feedback. -->
      <RetryUntilSuccessful num_attempts="5">
        <Delay delay_msec="500">
          <FollowPath path="{path}" controller_id="FollowPath"/>
        </Delay>
      </RetryUntilSuccessful>
    </Parallel>
  </BehaviorTree>
</root>
