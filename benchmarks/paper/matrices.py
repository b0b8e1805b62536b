"""The tangent matrix: its condition, what it costs, and the pressure at which it stops being positive."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, eigsh, splu

from benchmarks.inside import method, setup_of
from benchmarks.pages import put_table
from benchmarks.paper.cube import SIZES, runs
from benchmarks.running import Run, timed
from hhosolve.compiled import compiled
from hhosolve.hho.stiffness import Operands, Workspace, fill_stiffness, workspace_for
from hhosolve.materials import Jet, Strain
from hhosolve.materials.laws import NeoHookean
from hhosolve.mechanics.equilibrium import Equilibrium
from hhosolve.mechanics.problem import Material
from hhosolve.mechanics.terms import Tangent


def condensed_matrix(equilibrium: Equilibrium) -> sparse.csr_array:
    """At rest."""
    rest = equilibrium.state(0.0, equilibrium.space.zeros())
    upper = equilibrium.linearise(rest, equilibrium.residual(rest)).matrix.stored()
    return upper + sparse.triu(upper, 1).T


@compiled
def fill_matrices(operands: Operands, work: Workspace, matrices: np.ndarray) -> None:
    for c in range(len(matrices)):
        fill_stiffness(operands, c, work)
        for i in range(len(work.K)):
            for j in range(len(work.K)):
                matrices[c, i, j] = work.K[i, j]


def whole_matrix(equilibrium: Equilibrium) -> sparse.csr_array:
    """At rest, with the cells' unknowns."""
    space, tangent = equilibrium.space, Tangent()
    equilibrium.solid.add_tangent(equilibrium.state(0.0, space.zeros()), tangent)
    whole = sparse.csr_array((space.zeros().size,) * 2)
    for moduli in (job() for job in tangent.solids):
        rows = (moduli.batch.dofs[..., None] * space.dim + np.arange(space.dim)).reshape(len(moduli.beta), -1)
        operands = moduli.operands()
        local = np.empty((*rows.shape, rows.shape[1]))
        fill_matrices(operands, workspace_for(operands, own=0), local)
        i, j = np.broadcast_arrays(rows[:, :, None], rows[:, None, :])
        whole += sparse.csr_array((local.ravel(), (i.ravel(), j.ravel())), whole.shape)
    free = equilibrium.condenser.constraints.release(space.zeros() + 1).ravel() > 0
    return whole[free][:, free]


def condition(matrix: sparse.csr_array) -> float:
    factor = splu(sparse.csc_array(matrix), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    inverse = LinearOperator(matrix.shape, factor.solve)
    return float(np.prod([eigsh(operator, 1, tol=1e-4, return_eigenvectors=False) for operator in (matrix, inverse)]))


def conditioning() -> None:
    rows = []
    for k, sizes in ((1, SIZES[:3]), (2, SIZES[:2])):
        for size in sizes:
            run = Run("", "manufactured", {"geometry.size": size})
            stabilised = [setup_of(run, method("sHHO", k, beta0)).equilibrium() for beta0 in (1, 1e3, 1e6)]
            unstabilised = setup_of(run, method("uHHO", k)).equilibrium()
            base, *raised, plain = (condition(condensed_matrix(each)) for each in (*stabilised, unstabilised))
            gains = condition(whole_matrix(stabilised[0])) / base, condition(whole_matrix(unstabilised)) / plain
            ratios = [*(f"{gain:.2f}" for gain in gains), *(f"{value / base:.1e}" for value in raised)]
            rows.append([k, f"{len(unstabilised.space.mesh.faces):,}", f"{base:.2e}", f"{plain:.2e}", *ratios])
    header = ["k", "Faces", "sHHO", "uHHO", "sHHO, whole / condensed", "uHHO, whole / condensed"]
    put_table("paper", "conditioning", [*header, "beta0 = 1e3 / 1", "beta0 = 1e6 / 1"], rows)


def time_split() -> None:
    columns = {}
    for name, k, count in (("sHHO", 1, 5), ("uHHO", 1, 5), ("sHHO", 2, 3), ("uHHO", 2, 3)):
        column = columns[f"{name}({k})"] = [""] * 4
        for row, run in enumerate(runs(name, k)[1:count]):
            run = replace(run, name="timed", settings={**run.settings, "solver.backend": "pardiso"})
            timed(run.command("--overwrite", "--threads=1"))
            seconds = run.summary()["seconds"]
            assembly = sum(seconds[phase] for phase in ("operators", "residual", "assembly"))
            solver = sum(seconds[phase] for phase in ("analysis", "factorization", "solve", "stability"))
            column[row] = f"{assembly:.2f} / {solver:.2f} = {assembly / solver:.2f}"
    faces = [f"{run.outcome().summary['faces']:,}" for run in runs("sHHO", 1)[1:5]]
    put_table("paper", "time split", ["Faces", *columns], zip(faces, *columns.values(), strict=True))


@dataclass(frozen=True)
class Pressurised(NeoHookean):
    """Under a uniform pressure at F = I. The term p J is a null Lagrangian, so a clamped body stays stable."""

    pressure: float = 0.0

    def energy(self, strain: Strain) -> Jet:
        return super().energy(strain) - self.pressure * strain.J


def critical(name: str, k: int, beta0: float | str, **variant: str) -> str:
    settings = {"geometry.size": 0.3 if k == 1 else 0.7, "method": {"name": name, "k": k, "beta0": beta0, **variant}}
    setup = setup_of(Run("", "manufactured", settings), {"solver.precision": "double"})
    stable, unstable = 1e-3, 1e4
    while unstable / stable > 1.02:
        pressure = np.sqrt(stable * unstable)
        material = Material(Pressurised(1.0, 5000.0, pressure=pressure), setup.problem.materials[0].cells)
        equilibrium = replace(setup, problem=replace(setup.problem, materials=[material])).equilibrium()
        rest = equilibrium.state(0.0, equilibrium.space.zeros())
        system = equilibrium.linearise(rest, equilibrium.residual(rest))
        setup.solver.use(system.matrix, np.inf)
        if system.negative_pivots or setup.solver.negative_pivots():
            unstable = pressure
        else:
            stable = pressure
    return f"{float(f'{stable:.2g}'):g}"


def critical_pressure() -> None:
    weights = (1, 100, 1000, 10000)
    methods = (("sHHO", 1), ("tHHO", 1), ("tHHO", 2), ("tHHO", 3))
    rows = [[f"{name}({k})", *(critical(name, k, beta0) for beta0 in weights)] for name, k in methods]
    rows.insert(1, ["uHHO(1), no beta0", critical("uHHO", 1, "auto"), "", "", ""])
    put_table("paper", "critical pressure", ["Method", *(f"beta0 = {beta0}" for beta0 in weights)], rows)
