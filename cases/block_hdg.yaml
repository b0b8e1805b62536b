# yaml-language-server: $schema=../schemas/case.schema.json
#
# The block of block.yaml at about the paper's size, with sHHO and the HDG stabilisation, which reaches the full load.
# The compressible block: --set material.lambda=1
title: Indented block, sHHO with the HDG stabilisation
parameters: {depth: 0.8}

geometry:
  shapes:
    - box: {min: [-1, -1, -1], max: [1, 1, 1]}
    - {imprint: {rectangle: {min: [-0.5, -0.5, 1], max: [0.5, 0.5, 1]}}, name: punch}
  size: 0.2

boundaries:
  base: z == -1

material: {law: neo_hookean, mu: 1, lambda: 4999}
method: {name: sHHO, stabilisation: HDG, beta0: 100}

boundary_conditions:
  - {boundary: base, displacement: [0, 0, 0]}
  - {boundary: punch, displacement: [0, 0, -depth]}

load_steps: {count: 10}
probes: {corner: [1, 1, 1]}
