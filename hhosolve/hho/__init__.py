"""The Hybrid High-Order discretisation: reconstructions, stabilisation, numbering and condensation.

Every operator acts on one component at a time. A discrete field is an array (dofs, dim) of coefficients in bases that
are orthonormal in the mean, so the first coefficient of a cell or a face is its mean value.
"""

from hhosolve.hho.method import Method
from hhosolve.hho.model import Model
from hhosolve.hho.space import Space

__all__ = ["Method", "Model", "Space"]
