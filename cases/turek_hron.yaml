# yaml-language-server: $schema=../schemas/case.schema.json
#
# A flag, clamped to a cylinder, sags under its own weight, in Pa and m.
# Its tip moves by (-7.187, -66.10) mm (Turek and Hron 2006, case CSM1).
title: Turek-Hron beam under gravity
parameters: {density: 1000, gravity: 2}

geometry:
  shapes:
    - rectangle: {min: [0.2, 0.19], max: [0.6, 0.21]}
    - {cut: {disk: {center: [0.2, 0.2], radius: 0.05}}, name: clamp}
  size: 0.004

material: {law: saint_venant_kirchhoff, mu: 0.5e6, lambda: 2e6}
method: {k: 2}

boundary_conditions:
  - {boundary: clamp, displacement: [0, 0]}

body_force: [0, -density*gravity]
load_steps: {count: 4}
probes: {tip: [0.6, 0.2]}
