# Frozen, as version_1.yaml is.
version: 1
defaults: {states: [a, b], link: {potts: 1}}
layout: {file: version_1_positions.csv, format: positions, range: 5}
evidence: {amr-07: a}
