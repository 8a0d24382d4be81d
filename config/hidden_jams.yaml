# Four robots whose lidars miss half of all congestion, so that what the neighbours see decides how they drive.
# With no pallet in sight all proceed. One that sees a pallet reroutes, and the others slow down in empty aisles.
version: 1

grid: {rows: 2, columns: 2, spacing: 4.0}

defaults:
  states: [clear, congested]
  sensor:
    free: {clear: 0.98, congested: 0.5}
    blocked: {clear: 0.02, congested: 0.5}
  actions:
    proceed: {clear: 1, congested: -4}
    slow_down: {clear: 0.2, congested: -3}
    reroute: {clear: -2, congested: -2}
  link: {ising: 0.8}
