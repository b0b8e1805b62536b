"""A law with its softening and relaxation, from all tests together.

A test with times is followed through the history laws. A pliant law first settles which of them the data call for.
With their share taken out of the stress, each family is searched as usual, and then all its constants are refined.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
import scipy
from pydantic import ValidationError
from scipy.optimize import least_squares

from hhosolve.arrays import Floats, Ints
from hhosolve.fitting.block import law_of
from hhosolve.fitting.families import Family, rounded
from hhosolve.fitting.measurements import Measurement
from hhosolve.fitting.ranking import Candidate, Data, best_fit, judged, squeezed_law
from hhosolve.fitting.relaxation import Loading, written
from hhosolve.fitting.specimens import first_loading, measured_log_J, relative_weights, resultant, strains
from hhosolve.fitting.viscous import Memory, stroke_time
from hhosolve.materials.mullins import Mullins
from hhosolve.materials.principal import respond
from hhosolve.materials.prony import Prony

_PLIANT = ("C10", "C01", "C20", "C11", "C30")
_GAIN = 0.75
"""Softening, or a further term, must bring the error down to this share."""
_GOOD_ENOUGH = 1e-3
_MOST_ADDED = 5
_ROWS = 150
_VOLUMETRIC = ("bulk", "D2", "D3")


@dataclass(frozen=True, eq=False)
class _Guess:
    name: str
    keys: dict[str, Any]
    """The law's constants, without the volumetric ones."""
    softening: Floats
    """1 / r, m over the largest energy, and beta if the tests fix it; or nothing"""
    h: Floats
    """Each term's modulus over the long-term one."""
    log_tau: Floats
    error: float = np.inf

    @property
    def numbers(self) -> Floats:
        return np.hstack(list(self.keys.values()))

    @property
    def prony(self) -> Prony | None:
        return Prony(self.h / (1 + self.h.sum()), np.exp(self.log_tau)) if len(self.h) else None

    def at(self, x: Floats) -> _Guess:
        sizes = [*map(np.size, self.keys.values()), len(self.softening), len(self.h)]
        *values, softening, h, log_tau = np.split(x, np.cumsum(sizes))
        keys = {k: v.reshape(np.shape(self.keys[k])).tolist() for k, v in zip(self.keys, values, strict=True)}
        return _Guess(self.name, keys, softening, h, log_tau)


class JointFit:
    def __init__(self, data: Data, loading: Loading | None, moduli: str) -> None:
        self._data = data
        self._loading = loading
        self._moduli = moduli
        self._tests = [_thinned(test) for test in data.tests]
        self._cyclic = [test.time is not None or not first_loading(test).all() for test in data.tests]
        self._weights = _weights(data, self._tests)
        self._paths = list(self._tests)
        if loading and (hold := loading.hold).stretch is not None:
            stress = hold.response * np.sign(hold.stretch[-1] - 1) * hold.test.is_stress
            self._paths.append(Measurement("uniaxial", "", hold.stretch, stress, time=hold.time))
        squeezed = squeezed_law("polynomial", data)
        self._strains = [strains(t.mode, t.x, measured_log_J(squeezed, t.mode, t.x, t.stress)) for t in self._paths]
        self._response = lru_cache(maxsize=4)(self._respond)
        elastic = np.concatenate([resultant(t.mode, t.x, e, 4 * e) for t, e in self._pairs()][: len(self._tests)])
        measured = np.concatenate([test.stress for test in self._tests])
        self._modulus = float(abs(elastic @ measured) / (elastic @ elastic))
        self._energy = 2 * self._modulus * max(float((e**2).sum(axis=0).max()) for e in self._strains)
        timed = [test for test in data.tests if test.time is not None]
        self._viscous = shows_rate(timed)
        ranges = [loading.hold.resolved] if loading else []
        ranges += [(_stroke(t) / 20, 2 * np.ptp(t.time)) for t in timed if self._viscous and t.time is not None]
        self._log_range = np.log([min(low for low, _ in ranges), max(high for _, high in ranges)])

    def candidates(self, families: Sequence[Family], prony: Prony | None, terms: int | None) -> list[Candidate]:
        """`prony` is the series of the relaxation test. There are no candidates if nothing relaxes."""
        pilot = self._pilot(prony, terms)
        if not (pilot.h > 1e-5).any():
            return []
        elastic = replace(self._data, tests=self._without_history(pilot))
        found = []
        for start in filter(None, (best_fit(family, elastic) for family in families)):
            keys = {key: value for key, value in start.constants.items() if key not in _VOLUMETRIC}
            guess = replace(pilot, name=start.family.law, keys=keys)
            best = self._judged(self._refined(guess), start)
            if not best or (start.stable and not best.stable):
                best = self._judged(self._refined(guess, law=False), start)
            found += [best] if best else []
        return found

    def _pilot(self, prony: Prony | None, terms: int | None) -> _Guess:
        nothing = np.zeros(0)
        h, log_tau = (prony.g / prony.lasting, np.log(prony.tau)) if prony else (nothing, nothing)
        keys = dict.fromkeys(_PLIANT, 0.0) | {"C10": self._modulus}
        best = self._refined(_Guess("polynomial", keys, nothing, h, log_tau))
        while self._viscous and len(best.h) < (terms or 0) and not prony:
            best = min(map(self._refined, self._with_a_term(best)), key=_error)
        richer = best
        misses = 0
        for _ in range(_MOST_ADDED):
            starts = self._with_softening(richer) + (self._with_a_term(richer) if self._viscous and not terms else [])
            if best.error < _GOOD_ENOUGH or not starts or misses == 2:  # two parts may gain what one does not
                break
            richer = self._refined(min((self._refined(start, steps=10) for start in starts), key=_error))
            best, misses = (richer, 0) if richer.error < _GAIN * best.error else (best, misses + 1)
        # What came first may have stood in for what came later.
        if len(best.softening) and len(best.h):
            plainer = [replace(best, softening=nothing)]
            plainer += [] if prony or terms else [replace(best, h=nothing, log_tau=nothing)]
            plain = min(map(self._refined, plainer), key=_error)
            best = plain if plain.error < max(best.error / _GAIN, _GOOD_ENOUGH) else best
        return best

    def _with_a_term(self, guess: _Guess) -> list[_Guess]:
        times = np.linspace(self._log_range[0], self._log_range[1], 5)[1:-1]
        return [replace(guess, h=np.append(guess.h, 0.1), log_tau=np.append(guess.log_tau, new)) for new in times]

    def _with_softening(self, guess: _Guess) -> list[_Guess]:
        peaks = np.concatenate(
            [[], *(_peaks(t) for t, cyclic in zip(self._tests, self._cyclic, strict=True) if cyclic)]
        )
        if len(guess.softening) or len(peaks) < 3:
            return []
        beta = [0.1] if peaks.min() < 0.9 * peaks.max() else []
        return [replace(guess, softening=np.array([0.3, m, *beta])) for m in (0.1, 1)]

    def _refined(self, guess: _Guess, steps: int = 40, law: bool = True) -> _Guess:
        numbers = guess.numbers
        count = len(guess.softening)
        bounds = [(-np.inf, np.inf)] * len(numbers) + [(1e-3, 0.999), (1e-6, 100), (0, 100)][:count]
        bounds += [(0, 1e3)] * len(guess.h) + [tuple(self._log_range)] * len(guess.h)
        low, high = np.transpose(bounds)
        x = np.clip(np.concatenate([numbers, guess.softening, guess.h, guess.log_tau]), low, high)
        free = slice(0 if law else len(numbers), None)
        scale = np.ones_like(x)
        scale[: len(numbers)] = np.maximum(np.abs(numbers), 0.01 * self._modulus)

        def moved(y: Floats) -> _Guess:
            return guess.at(np.concatenate([x[: free.start], y * scale[free]]))

        options = {"bounds": (low[free], high[free]), "max_nfev": steps, "ftol": 1e-4, "gtol": 1e-12, "x_scale": "jac"}
        found = least_squares(lambda y: self._residuals(moved(y)), (x / scale)[free], **options)
        return replace(moved(found.x), error=float(np.linalg.norm(found.fun)))

    @np.errstate(all="ignore")
    def _residuals(self, guess: _Guess) -> Floats:
        """The tests of the law weigh as much together as the relaxation test does."""
        stresses = self._stresses(guess)
        parts = [(stresses[n] - test.stress) * self._weights[n] for n, test in enumerate(self._tests)]
        if self._loading:
            assert guess.prony
            hold = self._loading.hold
            through_law = len(stresses) > len(self._tests)
            measured = hold.response[hold.first :]
            fitted = np.abs(stresses[-1][hold.first :]) if through_law else self._loading.response(guess.prony)
            scale = fitted @ measured / (fitted @ fitted)
            parts.append((scale * fitted - measured) / np.linalg.norm(measured))
            # Its specimen may differ from the others, so its level pulls gently, and not at all from far off.
            parts.append(np.array([0.03 * np.tanh(10 * np.log(scale)) * (through_law and hold.test.is_stress)]))
        return np.nan_to_num(np.concatenate(parts), nan=10, posinf=10, neginf=-10)

    def _stresses(self, guess: _Guess) -> list[Floats]:
        responses = self._response(guess.name, tuple((k, tuple(v) if np.ndim(v) else v) for k, v in guess.keys.items()))
        mullins = self._mullins(guess)
        prony = guess.prony
        stresses = []
        for (test, strain), (U, tau), cyclic in zip(self._pairs(), responses, [*self._cyclic, True], strict=False):
            softened = tau * mullins.factor(U, np.maximum.accumulate(U)) if mullins and cyclic else tau
            memory = Memory(prony, self._moduli == "long_term", test.time) if prony and test.time is not None else None
            stresses.append(resultant(test.mode, test.x, strain, softened, memory))
        return stresses

    def _respond(self, name: str, keys: tuple[tuple[str, Any], ...]) -> list[tuple[Floats, Floats]]:
        """The law's energy and stress along each path."""
        points = np.hstack(self._strains)
        try:
            U, tau, _ = respond(law_of(name, dict(keys) | {"bulk": 1.0}), points)
        except ValidationError:
            U = np.nan * points[0]
            tau = np.nan * points
        ends = np.cumsum([len(test.x) for test in self._paths])[:-1]
        return list(zip(np.split(U, ends), np.split(tau, ends, axis=1), strict=True))

    def _pairs(self) -> list[tuple[Measurement, Floats]]:
        return list(zip(self._paths, self._strains, strict=True))

    def _mullins(self, guess: _Guess) -> Mullins | None:
        if not len(guess.softening):
            return None
        share, m, beta = [*guess.softening, 0.0][:3]
        return Mullins(1 / share, m * self._energy, beta)

    def _without_history(self, pilot: _Guess) -> list[Measurement]:
        """The tests as the law alone would give them, with the scatter that they have."""
        nothing = np.zeros(0)
        plain = self._stresses(replace(pilot, softening=nothing, h=nothing, log_tau=nothing))
        return [
            replace(test, stress=law + (test.stress - whole) * np.linalg.norm(law) / np.linalg.norm(whole), time=None)
            for test, law, whole in zip(self._tests, plain, self._stresses(pilot), strict=False)
        ]

    def _judged(self, guess: _Guess, start: Candidate) -> Candidate | None:
        assert guess.prony
        constants = start.constants | {key: np.vectorize(rounded)(value).tolist() for key, value in guess.keys.items()}
        if mullins := self._mullins(guess):
            beta = round(float(mullins.beta), 5)
            constants["mullins"] = {"r": rounded(mullins.r, 5), "m": rounded(mullins.m, 5), "beta": beta}
        if terms := written(guess.prony):
            constants |= {"moduli": self._moduli, "prony": terms}
        return judged(start.family, constants, self._data, start.constrained, whole=True) if terms else None


def shows_rate(timed: Sequence[Measurement]) -> bool:
    """Whether tests with times can tell relaxation from the law: by unloading, by a pause, or by their speeds."""
    speeds: dict[str, list[float]] = {}
    for test in timed:
        assert test.time is not None
        reach = np.abs(np.log(test.x))
        loaded = test.time[reach > 0.1 * reach.max()]
        if len(_peaks(test)) >= 3 or np.ptp(loaded) > 3 * _stroke(test):
            return True
        speeds.setdefault(test.mode, []).append(reach.max() / _stroke(test))
    return any(max(each) > 3 * min(each) for each in speeds.values())


def _stroke(test: Measurement) -> float:
    """The time of a loading; among cycles, that of the usual way from one turn to the next."""
    assert test.time is not None
    legs = np.diff(test.time[_turns(test)])
    stroke = min(stroke_time(test.time, np.abs(test.x - 1)), float(np.median(legs)) if len(legs) else np.inf)
    return max(stroke, 1e-6 * float(np.ptp(test.time)))


def _turns(test: Measurement) -> Ints:
    prominence = 0.05 * np.ptp(test.x)
    return np.sort(np.concatenate([scipy.signal.find_peaks(s * test.x, prominence=prominence)[0] for s in (1, -1)]))


def _peaks(test: Measurement) -> Floats:
    """For each row that lies well below an earlier strain, that strain."""
    reach = np.abs(np.log(test.x))
    largest = np.maximum.accumulate(reach)
    return largest[(reach < 0.9 * largest) & (largest > 0.1 * largest[-1])]


def _error(guess: _Guess) -> float:
    return guess.error


def _thinned(test: Measurement) -> Measurement:
    if len(test.x) <= 2 * _ROWS:
        return test
    rows = _telling_rows(test)
    return replace(test, x=test.x[rows], stress=test.stress[rows], time=None if test.time is None else test.time[rows])


def _telling_rows(test: Measurement) -> Ints:
    """The turning points, and rows at even steps of their number, of the strain and of the stress."""
    turns = _turns(test)
    count = min(_ROWS // 2 + 15 * len(turns), 1000)
    rows = [turns, np.linspace(0, len(test.x) - 1, _ROWS).astype(int)]
    for values in (test.x, test.stress):
        way = np.cumsum(np.abs(np.diff(values, prepend=values[0])))
        rows.append(np.searchsorted(way, np.linspace(0, way[-1], count)))
    return np.unique(np.concatenate(rows))


def _weights(data: Data, thinned: Sequence[Measurement]) -> list[Floats]:
    """Each row stands for its share of the test's rows, and the weighted stresses have a norm of 1."""
    weights = []
    for whole, test in zip(data.tests, thinned, strict=True):
        # A viscous stress passes through 0 at a finite strain, where a relative error means nothing.
        relative = np.minimum(relative_weights(test), 50 / np.abs(test.stress).max())
        # A strip that has gone slack does not follow the grips.
        taut = np.abs(test.stress) > 0.01 * np.abs(test.stress).max()
        weights.append(taut * (relative if data.relative else 1.0) * np.sqrt(len(whole.x) / len(test.x)))
    size = np.linalg.norm(np.concatenate([each * test.stress for each, test in zip(weights, thinned, strict=True)]))
    return [each / size for each in weights]
