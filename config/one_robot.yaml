# All that r1c1 needs in order to join the fleet of warehouse.yaml: its own entry and its own links.
#   lc_node --ros-args -p model:=one_robot.yaml -p robot:=r1c1
version: 1

defaults:
  link: {ising: 0.4}

robots:
  r1c1:
    position: [4, -4]
    states: [clear, congested]
    prior: {clear: 0.6, congested: 0.4}
    sensor:
      free: {clear: 0.98, congested: 0.1}
      blocked: {clear: 0.02, congested: 0.9}
    actions:
      proceed: {clear: 1, congested: -4}
      slow_down: {clear: 0.2, congested: -3}
      reroute: {clear: -2, congested: -2}
    safe_action: stop

links:  # both ends must give a link the same potential
  - [r0c1, r1c1]
  - [r1c0, r1c1]
  - {between: [r1c1, r1c2], ising: 0.8}
  - [r1c1, r2c1]
