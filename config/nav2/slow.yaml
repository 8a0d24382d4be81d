# For depot.launch.py's more_params. Two cores cannot run the stock controller, MPPI, twice,
# nor answer within the stock time-outs. Not for real robots: their collision monitors would act on old scans.
controller_server:
  ros__parameters:
    progress_checker: {movement_time_allowance: 60.0}  # the simulated robots slow down under load
    FollowPath:
      plugin: nav2_regulated_pure_pursuit_controller::RegulatedPurePursuitController
      transform_tolerance: 1.0
bt_navigator:
  ros__parameters: {default_server_timeout: 1000, wait_for_service_timeout: 10000}
collision_monitor:
  ros__parameters: {transform_tolerance: 1.0, source_timeout: 3.0}
