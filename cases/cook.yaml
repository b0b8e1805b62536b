# yaml-language-server: $schema=../schemas/case.schema.json
#
# Cook's membrane in plane strain, with its law written as a formula.
# The tip rises by 10.59529 (Schroeder et al. 2021, the SPP 1748 benchmarks).
title: Cook's membrane, with a law of one's own
parameters: {mu: 185.185, lambda: 432.099}

geometry:
  shapes: [{polygon: {points: [[0, 0], [48, 44], [48, 60], [0, 44]]}}]
  size: 2
  refine: [{center: [0, 44], radius: 3, size: 0.8}]  # the stress is singular in this corner

boundaries: {left: x == 0, right: x == 48}

material:
  law: formula
  energy: mu/2*(I1 - 3) - mu*log(J)
  volumetric: lambda/4*(J^2 - 1) - lambda/2*log(J)

method: {k: 2}

boundary_conditions:
  - {boundary: left, displacement: [0, 0]}
  - {boundary: right, traction: [0, 20]}

load_steps: {count: 4}
probes: {tip: [48, 60]}
