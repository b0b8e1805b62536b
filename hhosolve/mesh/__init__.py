"""Meshes: the record, its topology and selections, with gmsh and the file readers at the edge.

`hhosolve.mesh.files` reads and writes mesh files, and `hhosolve.mesh.cad` meshes shapes and CAD files.
"""

from hhosolve.mesh.locate import locate
from hhosolve.mesh.names import find_boundary, find_region
from hhosolve.mesh.parts import bodies
from hhosolve.mesh.quality import cell_quality
from hhosolve.mesh.record import Mesh

__all__ = ["Mesh", "bodies", "cell_quality", "find_boundary", "find_region", "locate"]
