"""Meshes: the record, its topology and selections, with gmsh and the file readers at the edge."""

from hhosolve.mesh.record import Mesh

__all__ = ["Mesh"]
