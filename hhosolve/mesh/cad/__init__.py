"""Meshing with gmsh: shapes from the deck, CAD files and scripts."""
