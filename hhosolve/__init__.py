"""Hybrid High-Order methods for rubber-like solids under large deformation."""

__version__ = "0.1.0"
