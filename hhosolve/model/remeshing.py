"""A finer mesh of a deck's body."""

from __future__ import annotations

from contextlib import suppress

from hhosolve.arrays import Floats
from hhosolve.deck import Deck
from hhosolve.errors import InputError
from hhosolve.mesh import Mesh
from hhosolve.mesh.adapt.sizes import divided, vertex_sizes
from hhosolve.mesh.cad.shapes import SizeField
from hhosolve.model.geometry import is_generated
from hhosolve.model.meshing import kept_body, with_names


def finer_mesh(deck: Deck, mesh: Mesh, parts: Floats) -> Mesh:
    """A mesh with about `parts` cells in the place of each cell of `mesh`, and with the same names.

    Shapes and CAD are meshed anew, so that the new nodes lie on the true surface. A mesh file is bisected, and so is
    a geometry that gmsh cannot or will not mesh finer, such as a script with fixed numbers of cells.
    """
    if is_generated(deck.geometry):
        field = SizeField(mesh.points, mesh.cells, vertex_sizes(mesh, parts))
        with suppress(InputError):
            if len((meshed := with_names(kept_body(deck, field), deck)).cells) > len(mesh.cells):
                return meshed
    return divided(mesh, parts)
