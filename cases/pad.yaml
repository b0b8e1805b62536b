# yaml-language-server: $schema=../schemas/case.schema.json
#
# A quarter of a flat square pad, bonded between two plates and squeezed by 10 %.
# The rubber can escape only at the rim, so the pressure in the middle is several times the shear modulus.
title: Bonded rubber pad in compression

geometry:
  shapes: [{box: {min: [0, 0, 0], max: [4, 4, 1]}}]
  size: 0.35

boundaries: {bottom: z == 0, top: z == 1, mirror_x: x == 0, mirror_y: y == 0}

material: {law: neo_hookean, mu: 1, lambda: 5000}

boundary_conditions:
  - {boundary: bottom, displacement: [0, 0, 0]}
  - {boundary: top, displacement: [0, 0, -0.1]}
  - {boundary: [mirror_x, mirror_y], symmetry: true}

load_steps: {count: 4}
probes: {bulge: [4, 0, 0.5]}
