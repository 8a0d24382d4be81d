# The worked example of Reyes, "Local Conditioning in Undirected Networks", with its loop cutset and tree.
# The priors and the coupling are this file's own.
#   n1 n2 n3
#   n4 n5 n6
#   n7 n8 n9
version: 1

defaults:
  states: [-1, +1]
  link: {ising: 0.6}

robots:
  n1: {position: [0, 0], prior: [0.7, 0.3]}
  n2: {position: [4, 0], prior: [0.45, 0.55]}
  n3: {position: [8, 0], prior: [0.2, 0.8]}
  n4: {position: [0, -4], prior: [0.6, 0.4]}
  n5: {position: [4, -4], prior: [0.5, 0.5]}
  n6: {position: [8, -4], prior: [0.35, 0.65]}
  n7: {position: [0, -8], prior: [0.85, 0.15]}
  n8: {position: [4, -8], prior: [0.4, 0.6]}
  n9: {position: [8, -8], prior: [0.25, 0.75]}

links: [
  [n1, n2], [n2, n3], [n4, n5], [n5, n6], [n7, n8], [n8, n9],
  [n1, n4], [n4, n7], [n2, n5], [n5, n8], [n3, n6], [n6, n9]
]

inference:
  cutset: [n4, n6, n8]
  tree: [[n1, n2], [n2, n3], [n2, n5], [n1, n4], [n4, n7], [n3, n6], [n6, n9]]
