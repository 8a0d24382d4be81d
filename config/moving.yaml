# A moving fleet: robots are neighbours while they are near each other, so the file lists no links.
# A robot that is not listed can join too, and takes the defaults.
version: 1

mobility:
  range: 6.0  # link within 6 m,
  hysteresis: 0.5  # unlink beyond 6.5 m,
  max_degree: 4  # and keep at most four neighbours

defaults:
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
  link: {ising: 0.4}  # for any two robots that meet

robots:
  amr_1: {position: [0, 0]}
  amr_2: {position: [5, 0]}
  amr_3: {position: [0, -5]}
  amr_4:  # has an older, noisier scanner
    position: [5, -5]
    sensor:
      free: {clear: 0.85, congested: 0.25}
      blocked: {clear: 0.15, congested: 0.75}
