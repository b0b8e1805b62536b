"""NGSolve with plain P1 or P2 displacements. Arguments: cube or block, mesh file, order, and the block's lambda."""

import json
import sys

import ngsolve as ng
import numpy as np

from benchmarks.peers.ngsolve_tools import Newton, load_mesh, neo_hookean
from benchmarks.peers.problems import BLOCK, Problem

CUBE = Problem(mu=1.0, lam=10.0, logarithmic=True, boundaries={}, held=("free",) * 3)


def set_up(problem: Problem, path: str, order: int, lam: float, force: ng.CF, load: ng.Parameter) -> Newton:
    space = ng.VectorH1(load_mesh(path, problem), order=order, dirichlet=problem.held[0])
    u, (du, v) = ng.GridFunction(space), space.TnT()
    F = ng.Id(3) + ng.Grad(u)
    H, dx = ng.Inv(F).trans, ng.dx(bonus_intorder=2 * order - 2)
    P, dP = neo_hookean(u, problem.mu, lam * ng.log(ng.Det(F)), ng.Grad(du))
    residual, tangent = ng.LinearForm(space), ng.BilinearForm(space, symmetric=True)
    residual += (ng.InnerProduct(P, ng.Grad(v)) - load * force * v).Compile() * dx
    tangent += ng.InnerProduct(dP + lam * ng.InnerProduct(H, ng.Grad(du)) * H, ng.Grad(v)).Compile() * dx
    return Newton(u, residual, tangent, "sparsecholesky")


def lifted(newton: Newton, values: ng.CF, boundary: str) -> np.ndarray:
    lift = ng.GridFunction(newton.state.space)
    lift.Set(values, definedon=lift.space.mesh.Boundaries(boundary))
    return lift.vec.FV().NumPy().copy()


def cube(path: str, order: int) -> dict[str, float]:
    x, y, z, a, load = ng.x, ng.y, ng.z, 0.1, ng.Parameter(0)
    waves = ng.CF((a * ng.sin(ng.pi * y), 0, a * ng.sin(ng.pi * x)))
    exact = ng.CF(((0.1 + a) * x, -(0.1 + (2 * a + a**2) / (1 + a) ** 2) * y, (0.1 + a) * z)) + waves
    newton = set_up(CUBE, path, order, CUBE.lam, ng.pi**2 * waves, load)
    assert list(newton.steps(1, lifted(newton, exact, "free"), load)) == [1]
    space, miss = newton.state.space, newton.state - exact
    free = np.array(list(space.FreeDofs()))
    rows, columns = (np.array(indices) for indices in newton.tangent.mat.COO()[:2])
    error = ng.sqrt(ng.Integrate(miss * miss, space.mesh, order=8))
    return {"unknowns": int(free.sum()), "nonzeros": int((free[rows] & free[columns]).sum()), "error": error}


def block(path: str, order: int, lam: float) -> dict[str, list[float]]:
    load, curve = ng.Parameter(0), {"depths": [0.0], "forces": [0.0]}
    newton = set_up(BLOCK, path, order, lam, ng.CF((0, 0, 0)), load)
    down = lifted(newton, ng.CF((0, 0, -1)), "punch")
    for t in newton.steps(40, BLOCK.sinks * down, load):
        curve["depths"].append(t * BLOCK.sinks)
        curve["forces"].append(-newton.residual.vec.FV().NumPy() @ down)
    return curve


if __name__ == "__main__":
    name, path, order, *rest = sys.argv[1:]
    print(json.dumps(cube(path, int(order)) if name == "cube" else block(path, int(order), float(rest[0]))))
