# yaml-language-server: $schema=../schemas/case.schema.json
#
# The cylinder of cylinder.yaml at about the paper's size, with sHHO and the HDG stabilisation, which passes the snap.
title: Hollow cylinder, sHHO with the HDG stabilisation

geometry:
  shapes:
    - cylinder: {base: [0, 0, 0], axis: [0, 0, 4], radius: 1}
    - cut: {cylinder: {base: [0, 0, 0], axis: [0, 0, 4], radius: 0.75}}
  size: 0.115
  order: 1  # the paper's cells are flat

boundaries:
  bottom: z == 0
  top: z == 4

material: {law: neo_hookean, mu: 0.1, lambda: 1}
method: {name: sHHO, stabilisation: HDG, beta0: 100}

boundary_conditions:
  - {boundary: bottom, displacement: [0, 0, 0]}
  - {boundary: top, displacement: [-1, -1, -1]}

load_steps: {count: 10}
