# Twelve robots each watch a stretch of aisle. Is mine congested, and do I proceed, slow down or reroute?
# With no evidence all proceed. One `blocked` reading at r1c1 makes it reroute and its four neighbours slow down.
version: 1

grid: {rows: 3, columns: 4, spacing: 4.0}  # robots r0c0 to r2c3, 4 m apart

defaults:
  states: [clear, congested]
  prior: {clear: 0.6, congested: 0.4}  # weights of a stretch on its own, before the links have their say
  sensor:  # P(reading | state)
    free: {clear: 0.98, congested: 0.1}
    blocked: {clear: 0.02, congested: 0.9}
  actions:  # utilities: slow down above 44% belief in congestion, reroute above 69%
    proceed: {clear: 1, congested: -4}
    slow_down: {clear: 0.2, congested: -3}
    reroute: {clear: -2, congested: -2}
  safe_action: stop  # while there is no usable belief
  link: {ising: 0.4}  # congestion spills over into the next stretch

robots:
  r1c3:  # the loading dock is busier
    prior: {clear: 0.55, congested: 0.45}

links:
  - {between: [r1c1, r1c2], ising: 0.8}  # a narrow passage: its two ends jam together
