# Frozen: every later lc_ros must read this file, and version_1_layout.yaml, as the first release did. Never edit them.
version: 1
defaults:
  states: [clear, congested]
  prior: {clear: 0.8, congested: 0.2}
  sensor:
    free: {clear: 0.9, congested: 0.3}
    blocked: [0.1, 0.7]
  actions:
    proceed: {clear: 1, congested: -4}
    wait: [0, 0]
  safe_action: slow_down
  link: {ising: 0.6}
grid: {rows: 2, columns: 3, spacing: 2.5, missing: [[1, 2]]}
robots:
  r0c0: {prior: [3, 1], position: [-1, 1], safe_action: park}
  r0c1: {states: [congested, clear], sensor: {beep: [1, 0.5]}, actions: {}}
  r0c2: {states: [clear, congested, closed], prior: null, sensor: null, actions: {leave: [0, 1, 2]}}
links:
  - [r0c0, r1c1]
  - {between: [r0c2, r0c1], potts: 1.5}
  - {between: [r1c0, r0c0], table: [[1, 2], [0, 4]]}
  - between: [r0c1, r1c1]
    table: {clear: {clear: 5, congested: 6}, congested: {clear: 7, congested: 8}}
evidence:
  r0c0: {reading: blocked}
  r0c1: {state: clear}
  r0c2: {likelihood: [1, 3, 1e-3]}
  r1c0: free
  r1c1: congested
inference:
  method: bounded
  max_table: 256
  minimize: table
  joint: true
  insist_on_exact: true
  damping: 0.25
  tolerance: 1e-8
  max_iterations: 40
  tree: [[r0c0, r0c1], [r0c1, r0c2]]
  cutset: [r1c1]
  cuts: [[r1c1, r0c0]]
mobility: {range: 6, hysteresis: 1, max_degree: 3}
