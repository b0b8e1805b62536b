"""Each law's fit with its error and its stability, and the choice among them."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from pydantic import ValidationError
from scipy.optimize import nnls

from hhosolve.arrays import Floats
from hhosolve.deck.laws import LAWS
from hhosolve.fitting.block import Block, law_of
from hhosolve.fitting.families import FAMILIES, Family, rounded
from hhosolve.fitting.measurements import Measurement
from hhosolve.fitting.search import Search
from hhosolve.fitting.softening import fit_mullins
from hhosolve.fitting.specimens import Samples, first_loading, principal_mode, reach, relative_weights
from hhosolve.materials import Law
from hhosolve.materials.drucker import stable_share
from hhosolve.materials.principal import MODES, respond

_FARTHEST = 10.0
"""Stability is reported between this stretch and its inverse."""


@dataclass(frozen=True, eq=False)
class Candidate:
    family: Family
    constants: dict[str, Any]
    law: Law
    rms: float
    relative_rms: float
    misfit: float
    """The error that the law's constants minimise, as a pure number."""
    stable: bool
    """Over the data's range."""
    constrained: bool = False
    """Whether the best constants were unstable, and gave way to these."""

    @cached_property
    def limits(self) -> dict[str, list[float | None]]:
        """By mode, the stretches in compression and in tension at which stability ends. None means that it lasts."""
        powers = np.log([1 / _FARTHEST, _FARTHEST])
        shares = {mode: stable_share(self.law, way[:, None] * powers) for mode, way in MODES.items()}
        return {
            mode: [rounded(np.exp(end), 3) if np.isfinite(end) else None for end in share * powers]
            for mode, share in shares.items()
        }

    @property
    def stable_everywhere(self) -> bool:
        return not any(map(any, self.limits.values()))


@dataclass(frozen=True, eq=False)
class Data:
    tests: Sequence[Measurement]
    """Uniaxial, equibiaxial, planar and simple shear."""
    volumetric: Sequence[Measurement]
    bulk: float | None
    relative: bool

    @property
    def compressible(self) -> bool:
        """If not, the fit is at constant volume, and the law gets a bulk modulus that keeps it so."""
        return bool(self.volumetric or self.bulk)

    @property
    def one_mode(self) -> bool:
        return len({principal_mode(test.mode) for test in self.tests}) == 1

    @property
    def both_signs(self) -> bool:
        """Whether there is both tension and compression. Uniaxial compression is equibiaxial tension in disguise."""
        stretches = np.concatenate([[1], *(test.x for test in self.tests if test.mode in MODES)])
        return bool(stretches.min() < 0.9 and stretches.max() > 1.1)

    def errors(self, predicted: Sequence[Floats], counted: Sequence[Any]) -> tuple[float, float]:
        """The root mean square of the error in stress, and of the relative error, over the points that are counted."""
        rows = zip(self.tests, predicted, counted, strict=True)
        errors, weights = np.hstack([np.array([p - t.stress, relative_weights(t)])[:, kept] for t, p, kept in rows])
        return float(np.sqrt(np.mean(errors**2))), float(np.sqrt(np.mean((errors * weights)[weights > 0] ** 2)))


def best_fit(family: Family, data: Data) -> Candidate | None:
    """The best constants if they are stable. If not, the best stable ones, unless those miss the data."""
    volumetric = volumetric_constants(family.law, data) if data.compressible else {}
    samples = Samples.of(data.tests, data.relative, squeezed_law(family.law, data))
    free = judged(family, Search(family, samples, stable=False).constants() | volumetric, data)
    if free and free.stable:
        return free
    constants = Search(family, samples, stable=True).constants() | volumetric
    stable = judged(family, constants, data, free is not None)
    return free if free and (not stable or stable.misfit > max(2 * free.misfit, 0.05)) else stable


def softened(candidate: Candidate, data: Data) -> Candidate:
    """With `mullins` for the cycles of the tests, if they have any, and its errors over all their rows."""
    if not (cyclic := [test for test in data.tests if not first_loading(test).all()]):
        return candidate
    constants = candidate.constants | {"mullins": fit_mullins(candidate.law, cyclic, data.compressible, data.relative)}
    block = Block.of(candidate.family.law, constants, data.compressible)
    rms, relative = data.errors([block.predicted(test) for test in data.tests], [slice(None)] * len(data.tests))
    return replace(candidate, constants=constants, rms=rms, relative_rms=relative)


def ranked(candidates: Sequence[Candidate], data: Data) -> list[Candidate]:
    """The stable ones first, in the order of their errors, with handicaps for what makes a law predict badly."""

    def handicapped(each: Candidate) -> float:
        guesses = data.one_mode and not data.both_signs and not each.family.in_I1_only
        return (
            (each.misfit + 1e-5)
            * 1.1**each.family.size
            * (5 if guesses else 1)
            * (1 if each.stable_everywhere else 1.25)
        )

    return sorted(candidates, key=lambda each: (not each.stable, handicapped(each)))


def volumetric_constants(name: str, data: Data) -> dict[str, float]:
    """The bulk modulus, with D2 and D3 if the law has them and each takes a third off an error that matters."""
    if not data.volumetric:
        return {"bulk": data.bulk} if data.bulk else {}
    J, stress = np.hstack([[test.x, test.stress] for test in data.volumetric])
    base = FAMILIES[name]().any_constants() | {"bulk": 1.0}
    first = law_of(name, base).volumetric_derivatives(J)[1]
    higher = [key for key in ("D2", "D3") if key in LAWS[name].model_fields]
    A = np.column_stack(
        [first, *(law_of(name, base | {key: 1.0}).volumetric_derivatives(J)[1] - first for key in higher)]
    )
    sizes = np.linalg.norm(A, axis=0) + 1e-300
    best, error = nnls(A[:, :1] / sizes[:1], stress)
    for count in range(2, len(sizes) + 1):
        moduli, smaller = nnls(A[:, :count] / sizes[:count], stress)
        if moduli[0] > 0 and error > max(1.5 * smaller, 1e-5 * float(np.linalg.norm(stress))):
            best = moduli
            error = smaller
    bulk, *inverses = best / sizes[: len(best)]
    return {"bulk": rounded(bulk)} | {key: rounded(1 / v) for key, v in zip(higher, inverses, strict=False) if v > 0}


def squeezed_law(name: str, data: Data) -> Law | None:
    """A law with the volumetric part that the data give, if they do."""
    if not data.compressible:
        return None
    return law_of(name, FAMILIES[name]().any_constants() | volumetric_constants(name, data))


def assumed_bulk(shear_modulus: float, tests: Sequence[Measurement]) -> float:
    """A bulk modulus at which the tests change the volume by less than 0.05 %, but which round-off still allows."""
    largest = max((float(np.abs(test.stress * test.x).max()) for test in tests), default=0.0)
    return rounded(np.clip(2e3 * largest, 1e4 * shear_modulus, 1e7 * shear_modulus), 2)


def judged(
    family: Family, constants: dict[str, Any], data: Data, constrained: bool = False, whole: bool = False
) -> Candidate | None:
    """None if a deck would refuse the constants. The errors are those of the first loading, unless `whole`."""
    with suppress(ValidationError):
        if not data.compressible:
            at_rest = np.zeros((3, 1))
            shear = respond(law_of(family.law, constants | {"bulk": 1.0}), at_rest).tangent[0, 0, 0] / 2
            constants = constants | {"bulk": assumed_bulk(shear, data.tests)}
        law = law_of(family.law, constants)
        block = Block.of(family.law, constants, data.compressible)
        counted = [slice(None) if whole else first_loading(test) for test in data.tests]
        rms, relative = data.errors([block.predicted(test) for test in data.tests], counted)
        size = data.errors([0 * test.x for test in data.tests], counted)[0]
        stable = bool(np.isinf(stable_share(law, reach(data.tests))).all())
        if np.isfinite(rms):
            misfit = relative if data.relative else rms / size
            return Candidate(family, constants, law, rms, relative, misfit, stable, constrained)
    return None
