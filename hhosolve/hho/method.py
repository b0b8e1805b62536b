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
    stabilisation: Literal["HHO", "HDG"] = "HHO"
    """sHHO's: the paper's S, or the projection of v_F - v_T."""
    cell_offset: int = 0
    """The degree of sHHO's cell unknowns less k: -1, 0 or 1."""

    @property
    def cell_degree(self) -> int:
        return self.k + self.cell_offset

    @property
    def stabilised(self) -> bool:
        return self.name != "uHHO"

    @property
    def has_vertex_unknowns(self) -> bool:
        """A projected pressure comes with them, and so do edge unknowns in 3D for k >= 2."""
        return self.name == "tHHO"

    @property
    def penalises_whole_jump(self) -> bool:
        """Whether only continuous fields escape the penalty on the faces. That costs an order.

        With cells of degree k + 1 the two stabilisations are the same, and see the jump up to degree k only.
        """
        return self.stabilisation == "HDG" and self.cell_offset == 0

    @property
    def bears_pressure(self) -> bool:
        """Whether a high enough beta0 keeps single cells from turning under a pressure. With S alone none does."""
        return self.has_vertex_unknowns or self.penalises_whole_jump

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
        """A restart compares this text with the stored one, so it names every choice but the defaults."""
        choices: list[str] = [self.gradient] * (self.gradient != "P")
        choices += ["HDG"] * (self.stabilisation == "HDG")
        choices += [f"cell degree {self.cell_degree}"] * (self.cell_offset != 0)
        return f"{self.name}({self.k})" + (f" with {' and '.join(choices)}" if choices else "")
