"""Decks that the tests share."""

SMALL = """\
geometry:
  shapes: [{box: {min: [0, 0, 0], max: [1, 1, 1]}}]
  size: 0.5
boundaries:
  côté bas: z == 0
material: {law: neo_hookean, mu: 1, lambda: 10}
boundary_conditions:
  - {boundary: côté bas, displacement: [0, 0, 0]}
"""

FULL = """\
version: 1
title: 2024
parameters: {lambda: 100*mu, mu: 2, n: 2}
geometry:
  shapes:
    - {box: {min: [0, 0, 0], max: [n, n, n]}, name: pad}
    - sphere: {center: [0, 0, 0], radius: 1/n}
    - cut: {cylinder: {base: [0, 0, 0], axis: [0, 0, 1], radius: 0.1}, name: bore}
    - {imprint: {disk: {center: [2, 1, 1], radius: 0.5, normal: [1, 0, 0]}}, name: patch}
    - extrude: {polygon: {points: [[0, 0], [1, 0], [0, 1]]}, along: [0, 0, -1]}
    - intersect: {revolve: {rectangle: {min: [0, -5], max: [5, 5]}, axis: [0, 1, 0], angle: 180}}
  size: 1/n
  refine: [{center: [0, 0, 0], radius: 1, size: 0.1}]
  curvature: 12
  scale: 1e-3
  keep: pad
boundaries: {top: z == n, 7: 3, faces: [1, 2], "1e3": x == 0}
regions: {core: "hypot(x, y) < 1"}
material:
  - {region: 1, law: Neo-Hookean, E: 3, nu: 0.25, theta: J - 1}
  - {region: [2, core], law: cavitation, mu: mu, lambda: lambda, stress_free: yes}
  - {region: 3, law: Saint Venant-Kirchhoff, mu: 1, lambda: 0}
  - {region: 4, law: mooney_rivlin, C10: 0.3, C01: -0.1, D1: 0.01}
  - {region: 5, law: yeoh, C10: 1, C20: -0.1, bulk: 100}
  - {region: 6, law: ogden, mu: [1, -0.1], alpha: [2, -2], bulk: 100}
  - {region: 7, law: arruda_boyce, mu: 1, lambda_m: 3, bulk: 100}
  - {region: 8, law: gent, mu: 1, Jm: 50, bulk: 100}
  - {region: 9, law: formula, energy: mu/2*(I1bar - 3) + (C11 - 1)^2, volumetric: lambda*(J - 1)^2}
method: {name: uhho, k: n, gradient: rtn + 1, quadrature: 2*n + 4}
boundary_conditions:
  - {boundary: [top, 7], displacement: {z: -x*t, x: 0}, about: [1, 1, 2]}
  - {boundary: "1e3", symmetry: true}
  - {boundary: bore, pressure: mu*cycle(t)}
  - {boundary: patch, traction: [0, 0, 1]}
  - {boundary: faces, force: [1, 2, 3]}
body_force: [0, 0, -9.81]
load_steps: {end: n, at: [0, 0.5, 1], adaptive: false}
curves: {cycle: [[0, 0], [1, n], [n, 0]]}
initial: {displacement: [0.2*x, 0.2*y, 0.2*z]}
probes: {tip: [n, n, n]}
exact:
solver: {tolerance: 1e-6, backend: PETSc, precision: double, petsc_options: {ksp_type: cg, ksp_monitor: null}}
output: {fields: [Displacement, von mises]}
limits: {cells: 1e7, memory: 16}
"""
