# Four robots carry loads across a warehouse of 54 lanes, while jams come and go. See docs/deliveries.md.
version: 1
fleet: [amr1, amr2, amr3, amr4]
layout: {file: deliveries.geojson, variables: lanes, map: deliveries_map.yaml}
defaults:
  states: [clear, jammed]
  base_rate: {clear: 0.85, jammed: 0.15}
  persistence: 180
  independent_after: 5
  sensor:
    free: {clear: 0.97, jammed: 0.05}
    blocked: {clear: 0.03, jammed: 0.95}
  slowdown: {clear: 1, jammed: 5}
  actions:
    proceed: {clear: 1, jammed: -4}
    slow_down: {clear: -1, jammed: -1}
  link: {ising: 0.25}
