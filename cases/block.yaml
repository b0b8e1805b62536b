# yaml-language-server: $schema=../schemas/case.schema.json
#
# Abbas, Ern and Pignet, section 5.1: a square punch, bonded to a rubber cube, sinks by 40 % of its height.
# The paper's mesh has 5,526 cells; --set geometry.size=0.2 gives about 5,000.
# Its compressible block: --set material.lambda=1
title: Indented block, nearly incompressible
parameters: {depth: 0.8}

geometry:
  shapes:
    - box: {min: [-1, -1, -1], max: [1, 1, 1]}
    - {imprint: {rectangle: {min: [-0.5, -0.5, 1], max: [0.5, 0.5, 1]}}, name: punch}
  size: 0.25

boundaries:
  base: z == -1

material: {law: neo_hookean, mu: 1, lambda: 4999}

boundary_conditions:
  - {boundary: base, displacement: [0, 0, 0]}
  - {boundary: punch, displacement: [0, 0, -depth]}

load_steps: {count: 4}
probes: {corner: [1, 1, 1]}
