# yaml-language-server: $schema=../schemas/case.schema.json
# An O-ring in a piston's groove is pushed into its bore, pressurised, and stroked both ways. Units: mm, N, MPa.
# Expect a drag of about 73 N on the bore in the last stroke.
title: Piston seal, fitted, pressurised and stroked
model: axisymmetric

geometry:
  shapes:
    - disk: {center: [9.25, 0], radius: 1.3}
  size: 0.26

material: {law: mooney_rivlin, C10: 0.9, C01: 0.2, bulk: 2500}

curves:
  insert: [[0, 0], [1, 1]]
  pump: [[1, 0], [2, 1]]
  stroke: [[2, 0], [3, 1.5], [4, -1.5]]

rigid_bodies:
  piston:
    shapes:
      - polygon:
          points: [[6, -4], [10.1, -4], [10.1, -1.8], [8, -1.8], [8, 1.8], [10.1, 1.8], [10.1, 4], [6, 4]]
          fillet: [0, 0, 0.15, 0.3, 0.3, 0.15, 0, 0]
  bore:
    shapes:
      - polygon: {points: [[11, 1.5], [10.2, 4.2], [10.2, 30], [13, 30], [13, 1.5]], fillet: [0, 1, 0, 0, 0]}
    displacement: [0, stroke(t) - 9*insert(t)]

boundary_conditions:
  - {boundary: all, pressure: 6*pump(t), enters: [9.2, -1.7]}

contact:
  - {boundary: all, with: piston, friction: 0.1}
  - {boundary: all, with: bore, friction: 0.1}

load_steps: {end: 4, count: 20}
