# Three robots that roam twelve aisles, and share what they see. See docs/concepts/arrangements.md.
# The numbers are examples, since no simulator has this floor.
version: 1
fleet: [amr1, amr2, amr3]
outvote: true
grid: {rows: 3, columns: 4, spacing: 4}
defaults:
  states: [clear, congested]
  base_rate: {clear: 0.85, congested: 0.15}
  persistence: 120
  sensor:
    free: {clear: 0.9, congested: 0.3}
    blocked: {clear: 0.1, congested: 0.7}
  actions:
    proceed: {clear: 1, congested: -4}
    reroute: {clear: -1, congested: -1}
  link: {ising: 0.5}
places:
  r0c0: {base_rate: {clear: 0.6, congested: 0.4}}
