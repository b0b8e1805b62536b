"""How large a problem is, and whether it fits in memory."""

from __future__ import annotations

import os
import sys
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from hhosolve.errors import InputError, Mistake
from hhosolve.hho import reference
from hhosolve.hho.constraints import Constraints
from hhosolve.hho.numbering import Numbering
from hhosolve.linalg.pattern import node_graph
from hhosolve.mechanics.loads.supports import held_directions
from hhosolve.mechanics.problem import Problem
from hhosolve.parallel import cgroup

GB = 1e9
PROGRAM_BYTES = 0.16 * GB
"""Python with its libraries, and the temporary arrays of a few batches."""


@dataclass(frozen=True)
class Size:
    cells: int
    faces: int
    unknowns: int
    """Free, after condensation."""
    nonzeros: int
    """Of the condensed matrix, both triangles."""
    array_bytes: int
    """All that grows with the mesh, but for the factor."""

    @staticmethod
    def of(problem: Problem) -> Size:
        mesh = problem.mesh
        method = problem.method
        dim = problem.mesh.dim
        numbering = Numbering(mesh, method)
        faces, held, _ = held_directions(problem.supports, dim)
        freedom = Constraints(numbering, faces, np.eye(dim) - held).freedom
        kept = freedom > 0  # the faces, vertices and edges that stay in the linear system
        graph = node_graph(numbering.cell_nodes, kept)
        free = (numbering.node_sizes * freedom)[kept]
        nonzeros = int(free[graph.tails()] @ free[graph.neighbours])

        own = numbering.per_cell
        dofs = numbering.dofs.shape[1]
        recovery = own * (dofs - own // 2) * dim**2
        jumps = method.stabilised * (dofs - own) * dofs
        reconstruction = reference.dimension(dim, method.k + 1) * numbering.per_cell_and_faces
        points = len(reference.quadrature(dim, method.law_order).weights)
        gradient = (method.gradient != "P") * points * dim * numbering.per_cell_and_faces
        if mesh.is_curved or problem.model.axisymmetric:  # a Jacobian at each point, and a projection for each cell
            gradient += points * (
                dim * dim + points * (points > own) + problem.model.axisymmetric * numbering.per_cell_and_faces
            )
        per_cell = recovery + jumps + reconstruction + gradient + 5 * dofs + 150
        # One triangle has a value for each entry, and indices for each block. Newton and Krylov hold some 40 fields.
        array_bytes = 8 * per_cell * len(mesh.cells) + 5 * nonzeros + 40 * 8 * dim * numbering.size
        if dim == 3:  # a pressure's tangent joins four faces and six vertices, and is held in several sparse forms
            array_bytes += 500 * (4 * numbering.per_face + 6) ** 2 * len(problem.watertight_faces)
        return Size(len(mesh.cells), len(mesh.faces), int(free.sum()), nonzeros, array_bytes)


def machine_bytes() -> float:
    """The memory of this machine, or the limit of a container or a batch job; infinite if unknown."""
    limits = [cgroup.memory_limit()]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    return min(limits)


def peak_bytes() -> int:
    """The most memory that this process has held, or 0 where the system does not tell."""
    if sys.platform == "win32":
        return 0
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def check_fits(needed: float, limit: float, size: Size) -> None:
    if needed > limit:
        message = (
            f"{size.unknowns:,} unknowns need at least {needed / GB:.1f} GB of memory, and the limit is "
            f"{limit / GB:.1f} GB; use a larger geometry.size, a lower method.k or MPI ranks on several machines, "
            "or raise limits.memory"
        )
        raise InputError(Mistake(message, ("geometry", "size")))
