"""A made-up run whose every value follows from t. As a script, it writes steps until it is stopped."""

import itertools
import sys
from pathlib import Path

import numpy as np

from hhosolve.mesh.record import Mesh
from hhosolve.results import DeckText, HistoryRow, ResultWriter, RunHeader, Snapshot
from hhosolve.results.quadratic import quadratic_nodes

AWKWARD_NAMES = ["=1+1", 'a,"b"', "x/../y", "$\\frac$", "<script>alert(1)</script>", "_côté 面;@A1", "two\nlines\0"]


def box(dim, n=2, names=("base", "top")):
    """The unit square or cube in Kuhn simplices, half of them mirrored. The names go to the last axis's ends first."""
    shape = (n + 1,) * dim
    points = np.indices(shape).reshape(dim, -1).T / n
    origins = np.ravel_multi_index(np.indices((n,) * dim).reshape(dim, -1), shape)
    paths = [np.cumsum([0, *order]) for order in itertools.permutations((n + 1) ** np.arange(dim))]
    bare = Mesh(points, (origins[:, None, None] + np.array(paths)).reshape(-1, dim + 1))
    sides = [(axis, end) for axis in reversed(range(dim)) for end in (0, 1)]
    boundaries = {
        name: np.flatnonzero((points[bare.faces][:, :, axis] == end).all(axis=1))
        for name, (axis, end) in zip(names, itertools.cycle(sides))
    }
    return Mesh(points, bare.cells, boundaries, {"left": np.flatnonzero(bare.centroids[:, 0] < 0.5)}, ("made up",))


def header(mesh, method="tHHO, k = 1", deck="count: 4\n", title="A box", **more):
    region = (mesh.centroids[:, 0] > 0.5).astype(int)
    return RunHeader(mesh, DeckText(deck, f"# typed\n{deck}", title), {"method": method}, region, ["a", "b"], **more)


def displacement(points, t):
    return t * 0.3 * np.roll(points, 1, axis=1) ** 2


def snapshot(mesh, t):
    scalar = t * (1 + mesh.centroids[:, -1])
    fields = {"von_mises": scalar, "pressure": -scalar, "J": 1 + scalar, "energy_density": scalar**2}
    fields["cauchy_stress"] = scalar[:, None, None] * np.arange(9).reshape(3, 3)
    restart = {"u/faces": np.full((len(mesh.faces), 6), t), "step": np.array(t / 2)}
    return Snapshot(t, displacement(quadratic_nodes(mesh), t), fields, restart)


def row(mesh, t):
    up = np.eye(mesh.dim)[-1]
    signs = dict(zip(mesh.boundaries, itertools.cycle([-1, 1])))
    return HistoryRow(
        t=t,
        iterations=3,
        residuals=[1.0, 0.1 * t, 1e-4 * t, 1e-10],
        energy=t**2,
        min_J=1 - 0.01 * t,
        max_J=1 + 0.01 * t,
        reactions={name: sign * np.tanh(2 * t) * up for name, sign in signs.items()},
        moments={name: np.full(2 * mesh.dim - 3, sign * t) for name, sign in signs.items()},
        displacements={name: (sign > 0) * 0.3 * t * up for name, sign in signs.items()},
        probes={name: np.arange(1, mesh.dim + 1) * t for name in list(signs)[1:]},
    )


def summary(t, status="converged", **more):
    return {"status": status, "load": t, "warnings": [], **more}


def advance(writer, mesh, t, save=True):
    if t > 0:
        writer.record(row(mesh, t), summary(t))
    if save:
        writer.save(snapshot(mesh, t), summary(t))


def run(directory, mesh, times=(0, 0.5, 1), run_header=None, **options):
    with ResultWriter(directory, run_header or header(mesh), **options) as writer:
        for t in times:
            advance(writer, mesh, t)
        writer.finish(summary(times[-1]))
    return writer


def run_until_stopped(directory, mesh):
    """Go on from what the folder holds. Steps have whole-numbered t; even ones are saved, and then printed."""
    with ResultWriter(directory, header(mesh), restart=True) as writer:
        for t in itertools.count(int(writer.checkpoint.t) + 1 if writer.checkpoint else 0):
            advance(writer, mesh, float(t), save=t % 2 == 0)
            if t % 2 == 0:
                print(t, flush=True)


if __name__ == "__main__":
    run_until_stopped(Path(sys.argv[1]), box(3, 4))
