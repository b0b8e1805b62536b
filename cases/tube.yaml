# yaml-language-server: $schema=../schemas/case.schema.json
#
# A quarter of a thick tube, in plane strain, under the pressure that widens its bore from 1 to `a`.
# For an incompressible neo-Hookean tube whose radii are A and B at rest, and a and b under load,
#   p = mu (ln(a B / (A b)) + ((B/b)^2 - (A/a)^2) / 2).
title: Thick tube under a follower pressure
parameters: {a: 1.5, b: sqrt(3 + a^2)}

geometry:
  shapes:
    - disk: {center: [0, 0], radius: 2}
    - {cut: {disk: {center: [0, 0], radius: 1}}, name: bore}
    - intersect: {rectangle: {min: [0, 0], max: [3, 3]}}
  size: 0.05

boundaries: {mirror_x: x == 0, mirror_y: y == 0}

material: {law: neo_hookean, mu: 1, lambda: 1e5}

boundary_conditions:
  - {boundary: [mirror_x, mirror_y], symmetry: true}
  - {boundary: bore, pressure: log(2*a/b) + (4/b^2 - 1/a^2)/2}

load_steps: {count: 4}
probes: {bore: [1, 0]}
