"""Products of a tangent with whole fields, cell by cell and with no matrix."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from hhosolve.arrays import Floats
from hhosolve.hho.condensation import FaceRows, Moduli
from hhosolve.hho.space import Batch, Space, add_at
from hhosolve.parallel import threads


def multiply(
    space: Space, solids: Sequence[Callable[[], Moduli]], faces: Sequence[FaceRows], fields: Sequence[Floats]
) -> tuple[Floats, Floats]:
    """K v and K^T v over this rank's cells, each as (fields, dofs, dim). `fill_stiffness` gives the formula of K."""

    def in_batch(job: Callable[[], Moduli]) -> tuple[Batch, list[Floats]]:
        batch, tangent, (slope, bulk), beta = job()
        forces = []
        for v in fields:
            dF = batch.gradient(v)
            pressure = batch.project(bulk * batch.project(np.einsum("ijp,ijp->p", slope, dF))).ravel()
            forces.append(batch.forces(v, np.einsum("ijklp,klp->ijp", tangent, dF) + slope * pressure, beta)[0])
        return batch, forces

    products = np.zeros((len(fields), *space.zeros().shape))
    for batch, forces in threads.each(in_batch, solids):
        for product, local in zip(products, forces, strict=True):
            add_at(product, batch.dofs, local)
    transposed = products.copy()
    numbering = space.numbering
    for block in faces:
        rows = numbering.face_dofs(space.mesh.cell_faces[block.cells, block.face])
        columns = numbering.dofs[block.cells, : numbering.per_cell_and_faces]
        for v, product, other in zip(fields, products, transposed, strict=True):
            add_at(product, rows, block.rows @ v[columns].reshape(len(rows), -1, 1))
            add_at(other, columns, v[rows].reshape(len(rows), 1, -1) @ block.rows)
    return products, transposed
