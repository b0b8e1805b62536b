"""Compiled loops, and what they are made of: vector registers, a matrix product, and signals between threads.

numba compiles a loop once, to machine code that stands alone. Later runs load that code without numba, which takes
longer to start than a small problem takes to solve. So only `compiler` imports it.
"""

from hhosolve.compiled.loops import compiled, inlined

__all__ = ["compiled", "inlined"]
