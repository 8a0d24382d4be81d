# Robots within earshot of each other must take different radio channels. Each on its own would pick ch1, and
# several assignments are equally good, so the fleet has to agree on one of them.
version: 1

defaults:
  states: [ch1, ch6, ch11]
  prior: {ch1: 2, ch6: 1, ch11: 1}  # ch1 is the quietest
  safe_action: stay_silent  # without `actions`, a robot decides for a state
  link:
    table:  # the same channel at both ends is impossible
      - [0, 1, 1]
      - [1, 0, 1]
      - [1, 1, 0]

robots:
  dock: {position: [0, 0]}
  picker: {position: [4, 3]}
  packer: {position: [8, 2]}
  sorter: {position: [8, -2]}
  lifter: {position: [4, -3]}
  tug: {position: [12, 0]}

links:  # a ring of five and a triangle: two channels would not do
  - [dock, picker]
  - [picker, packer]
  - [packer, sorter]
  - [sorter, lifter]
  - [lifter, dock]
  - [packer, tug]
  - [sorter, tug]

inference: {joint: true}
