"""A left-looking supernodal LDL^T without pivoting, in compiled loops.

`tree` finds the supernodes, `panels` lays the factor out, `elimination` computes it and `sweeps` solves with it.
"""

from hhosolve.linalg.supernodal.factor import Supernodal

__all__ = ["Supernodal"]
