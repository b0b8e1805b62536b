"""What compiled loops are made of: the compiler's settings, vector registers, a matrix product, and signals."""

from hhosolve.compiled.jit import compiled, inlined

__all__ = ["compiled", "inlined"]
