"""The three methods, and what sets them apart."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Method:
    name: Literal["sHHO", "uHHO", "tHHO"] = "tHHO"
    k: int = 1
    gradient: Literal["P", "RTN", "RTN+1"] = "P"
    """uHHO's gradient space: P^(k+1), RTN^k or RTN^(k+1)."""
    quadrature: int | None = None

    @property
    def stabilised(self) -> bool:
        return self.name != "uHHO"

    @property
    def has_vertex_unknowns(self) -> bool:
        """A projected pressure comes with them, and so do edge unknowns in 3D for k >= 2."""
        return self.name == "tHHO"

    @property
    def gradient_degree(self) -> int:
        """The highest degree in the gradient space."""
        if self.stabilised:
            return self.k
        return self.k + (2 if self.gradient == "RTN+1" else 1)

    @property
    def law_order(self) -> int:
        """The order of the rule that integrates the law."""
        return self.quadrature or 2 * self.gradient_degree

    @property
    def data_order(self) -> int:
        """The order of the rule that integrates loads, prescribed displacements and errors."""
        return 2 * self.k + 4

    def __str__(self) -> str:
        return f"{self.name}({self.k})" + ("" if self.gradient == "P" else f" with {self.gradient}")
