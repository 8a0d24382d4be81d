# Four robots carry loads across a warehouse of 54 lanes, while jams come and go. See docs/tutorials/gazebo.md.
# The base rate, persistence and link are fitted to eight simulated hours of readings, without the true states, and
# rounded: `python -m benchmarks shipped`. The sensor and `independent_after` are a cautious guess at a real lidar.
version: 1
fleet: [amr1, amr2, amr3, amr4]
outvote: true
layout: {file: deliveries.geojson, variables: lanes, map: deliveries_map.yaml}
defaults:
  states: [clear, jammed]
  base_rate: {clear: 0.87, jammed: 0.13}
  persistence: 80
  independent_after: 5
  sensor:
    free: {clear: 0.97, jammed: 0.05}
    blocked: {clear: 0.03, jammed: 0.95}
  slowdown: {clear: 1, jammed: 5}
  actions:
    proceed: {clear: 1, jammed: -4}
    slow_down: {clear: -1, jammed: -1}
  link: {ising: 0.24}
