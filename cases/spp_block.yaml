# yaml-language-server: $schema=../schemas/case.schema.json
#
# A quarter of a nearly incompressible block, pressed on the middle of its top, in MPa and mm.
# The middle sinks by 20.00 (Schroeder et al. 2021, the SPP 1748 benchmarks).
title: SPP 1748 block under a partial load

geometry:
  shapes:
    - box: {min: [0, 0, 0], max: [50, 50, 50]}
    - {imprint: {rectangle: {min: [25, 25, 50], max: [50, 50, 50]}}, name: patch}
  size: 10

boundaries: {bottom: z == 0, top: z == 50, mirror_x: x == 50, mirror_y: y == 50}

material: {law: neo_hookean, mu: 1.61148, lambda: 499.92568, theta: J - 1}
method: {k: 2}

boundary_conditions:
  - {boundary: bottom, displacement: {z: 0}}
  - {boundary: top, displacement: {x: 0, y: 0}}
  - {boundary: [mirror_x, mirror_y], symmetry: true}
  - {boundary: patch, traction: [0, 0, -3]}

load_steps: {count: 1}
probes: {middle: [50, 50, 50]}
