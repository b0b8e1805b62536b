"""What a fit gives."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hhosolve.arrays import Floats
from hhosolve.deck.document import write_yaml
from hhosolve.errors import InputError, suggest
from hhosolve.fitting.block import Block, Relaxation, law_of
from hhosolve.fitting.measurements import SHEAR, Measurement, shear_stretch
from hhosolve.materials.principal import MODES

MARK = "# Written by hhosolve fit."


@dataclass(eq=False)
class Fit:
    tests: list[Measurement]
    unit: str | None
    """Of stress, if the data state one."""
    compressible: bool
    """Whether the bulk modulus was measured or given. If not, the curves are those at constant volume."""
    law: str | None = None
    constants: dict[str, Any] = field(default_factory=dict)
    quality: dict[str, Any] = field(default_factory=dict)
    """The errors, the stability and the ranking, by their keys in the summary."""
    relaxation: Relaxation | None = None
    notes: list[str] = field(default_factory=list)
    """What was read and what was assumed."""
    warnings: list[str] = field(default_factory=list)
    directory: Path | None = None

    @property
    def material(self) -> dict[str, Any]:
        """The value of a deck's `material`."""
        return ({"law": self.law} if self.law else {}) | self.constants

    @property
    def summary(self) -> dict[str, Any]:
        """As in summary.json."""
        quality = dict.fromkeys(("rms", "relative_rms", "stable")) | self.quality
        found = {"law": self.law, "constants": self.constants, "unit": self.unit, **quality}
        return {"program": "hhosolve fit", **found, "notes": self.notes, "warnings": self.warnings}

    @property
    def title(self) -> str:
        rms = self.quality.get("rms")
        error = "" if rms is None else f": rms error {rms:.3g} {self.unit or ''}"
        return f"{self.law or 'Prony series'}{error}".strip()

    @property
    def block(self) -> str:
        """The text of material.yaml."""
        lines = [f"  {key}: {_flow(value)}" for key, value in self.material.items() if key != "prony"]
        if terms := self.constants.get("prony"):
            lines += ["  prony:", *(f"    - {_flow(term)}" for term in terms)]
        return "\n".join([f"{MARK} Stresses are in {self.unit or 'the unit of the data'}.", "material:", *lines, ""])

    @property
    def model(self) -> Block:
        return Block.of(self.law, self.constants, self.compressible)

    def stress(self, mode: str, stretch: ArrayLike, time: ArrayLike | None = None) -> Floats:
        """The nominal stress along a sequence of stretches; for `volumetric`, the mean stress at volume ratios.

        For `simple_shear` it is the shear stress at shear strains. The Mullins effect counts. Relaxation does if there
        is a `time` for each stretch; otherwise the constants are taken as they stand.
        """
        if self.law is None:
            raise InputError("a relaxation test alone gives no law")
        if mode not in (modes := [*MODES, SHEAR, "volumetric"]):
            raise InputError(f"there is no mode '{mode}'; {suggest(mode, modes)}")
        law = law_of(self.law, self.constants)
        x = np.atleast_1d(np.asarray(stretch, dtype=float))
        if mode == "volumetric":
            return law.volumetric_derivatives(x)[1]
        times = None if time is None else np.atleast_1d(np.asarray(time, dtype=float))
        if times is not None and (times.shape != x.shape or (np.diff(times) < 0).any()):
            raise InputError("`time` needs one value for each stretch, in rising order")
        return self.model.stress(mode, shear_stretch(x) if mode == SHEAR else x, times)


def _flow(value: Any) -> str:
    """A value as YAML on one line."""
    return " ".join(write_yaml(value).removesuffix("...\n").split())
