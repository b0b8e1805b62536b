# yaml-language-server: $schema=../schemas/case.schema.json
#
# Abbas, Ern and Pignet, section 4.1: a smooth exact solution, for rates of convergence.
#   hhosolve study manufactured.yaml --vary geometry.size=0.3,0.2,0.12 --set method.k=2
# The paper's finest mesh has about 15,000 cells: --set geometry.size=0.0695
title: Cube with a manufactured solution
parameters: {mu: 1, lambda: 10, a: 0.1}

geometry:
  shapes: [{box: {min: [0, 0, 0], max: [1, 1, 1]}}]
  size: 0.15

material: {law: neo_hookean, mu: mu, lambda: lambda}
method: {name: sHHO, k: 1, beta0: 1}

boundary_conditions:
  - boundary: all
    displacement: &solution
      - (1/lambda + a)*x + a*sin(pi*y)
      - -(1/lambda + (2*a + a^2)/(1 + a)^2)*y
      - (1/lambda + a)*z + a*sin(pi*x)

# The paper prints this force with X and Y swapped.
body_force: [mu*a*pi^2*sin(pi*y), 0, mu*a*pi^2*sin(pi*x)]
exact: {displacement: *solution}
load_steps: {count: 1}
