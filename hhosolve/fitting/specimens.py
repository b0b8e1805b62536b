"""The homogeneous tests of a law, and their measured points in the form that a fit needs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from hhosolve.arrays import Floats, Mask
from hhosolve.fitting.measurements import SHEAR, Measurement
from hhosolve.fitting.viscous import Memory
from hhosolve.materials import Law
from hhosolve.materials.mullins import Mullins
from hhosolve.materials.principal import MODES, respond

_MOST_POINTS = 300
"""A test with more is averaged over this many intervals of stretch, each weighted by its count."""
_CURVE_POINTS = 2000
"""The stress at more stretches is interpolated between this many."""
_SWELLING = {"uniaxial": [0, 0.5, 0.5], "equibiaxial": [0, 0, 1], "planar": [0, 0, 1]}
"""How ln J is shared among the principal directions."""


def strains(mode: str, stretch: Floats, log_J: Floats | float = 0.0) -> Floats:
    """(3, points): the isochoric logarithmic strains of a test."""
    mode = principal_mode(mode)
    return MODES[mode][:, None] * np.log(stretch) + (np.array(_SWELLING[mode])[:, None] - 1 / 3) * log_J


def principal_mode(mode: str) -> str:
    """Simple shear has the principal stretches of a planar test, on axes that turn."""
    return "planar" if mode == SHEAR else mode


def lever(mode: str, stretch: Floats) -> Floats:
    """tau_1 - tau_3 of an elastic law, over the stress that the test measures."""
    return stretch + 1 / stretch if mode == SHEAR else stretch


def resultant(mode: str, stretch: Floats, strain: Floats, tau: Floats, memory: Memory | None = None) -> Floats:
    """The stress that a test measures, where its law has the principal deviator `tau` at the isochoric `strain`."""
    if mode == SHEAR and memory:
        gamma = stretch - 1 / stretch
        tau_12 = (tau[0] - tau[2]) / lever(mode, stretch)
        tau_22 = (tau[0] + tau[2] - gamma * tau_12) / 2
        S_12, S_22 = memory.relaxed(np.array([tau_12 - gamma * tau_22, tau_22]))
        return S_12 + gamma * S_22
    tau = _relaxed(strain, tau, memory)
    return (tau[0] - tau[2]) / lever(mode, stretch)


def _relaxed(strain: Floats, tau: Floats, memory: Memory | None) -> Floats:
    """The deviator after relaxation, on fixed principal axes."""
    if memory is None:
        return tau
    squares = np.exp(2 * strain)
    tau = squares * memory.relaxed(tau / squares)
    return tau - tau.mean(axis=0)


@np.errstate(all="ignore")
def nominal_stress(
    law: Law,
    mode: str,
    stretch: Floats,
    compressible: bool,
    mullins: Mullins | None = None,
    memory: Memory | None = None,
) -> Floats:
    """The stress along a sequence of stretches. A compressible law takes the J that frees the third direction.

    Simple shear keeps the volume.
    """

    def deviator(log_J: Floats | float) -> Floats:
        U, tau, _ = respond(law, strains(mode, stretch, log_J))
        return tau * mullins.factor(U, np.maximum.accumulate(U)) if mullins else tau

    def free_stress(log_J: Floats) -> Floats:
        tau = _relaxed(strains(mode, stretch, log_J), deviator(log_J), memory)
        return tau[2] + np.exp(log_J) * law.volumetric_derivatives(np.exp(log_J))[1]

    if len(stretch) > _CURVE_POINTS and not (mullins or memory) and np.ptp(stretch):
        some = np.linspace(stretch.min(), stretch.max(), _CURVE_POINTS)
        if np.isfinite(curve := nominal_stress(law, mode, some, compressible)).all():
            return CubicSpline(some, curve)(stretch)
    log_J = np.zeros_like(stretch)
    for _ in range(30 if compressible and mode != SHEAR else 0):
        here = free_stress(log_J)
        step = np.clip(1e-7 * here / (here - free_stress(log_J + 1e-7)), -0.2, 0.2)
        log_J += step
        if not (np.abs(step) > 1e-10).any():
            break
    return resultant(mode, stretch, strains(mode, stretch, log_J), deviator(log_J), memory)


def first_loading(test: Measurement) -> Mask:
    """The points of a cyclic test at which it goes further than before; or all points, if it shows no softening."""
    strain = np.log(test.x)
    everything = np.ones(len(test.x), bool)
    sign = np.sign(strain[np.abs(strain).argmax()])
    reach = (sign * strain).clip(0)
    stress = sign * test.stress
    largest = np.maximum.accumulate(reach)
    change = np.diff(reach)
    first = (reach >= largest) | (sign * strain < -0.02)
    below = (reach < 0.95 * largest) & (reach > 0.1 * largest)
    steps = np.sign(change[np.abs(change) > 0.02 * largest[-1]])
    in_order = (steps[1:] != steps[:-1]).sum() <= 0.4 * len(change) and reach[0] < 0.5 * largest[-1]
    unloads = (below[1:-1] & (change[:-1] < 0) & (change[1:] < 0)).any()
    if not (in_order and unloads and below.sum() >= 3):
        return everything
    rising = first & (reach > 0)
    primary = np.interp(reach[below], [0, *reach[rising]], [0, *stress[rising]])
    return first if np.median(primary - stress[below]) > 0.01 * np.median(primary) else everything


def relative_weights(test: Measurement) -> Floats:
    """1 / |stress|, but 0 at a strain below 1 % or a stress near 0, where a relative error is only noise."""
    size = np.abs(test.stress)
    usable = (np.abs(test.x - 1) >= min(0.01, 0.1 * np.abs(test.x - 1).max())) & (size > 1e-3 * size.max())
    return usable / np.where(usable, size, 1)


@dataclass(frozen=True, eq=False)
class Samples:
    """The first loading of all tests. The residual at each point is `factor` (tau_1 - tau_3) - `target`."""

    strains: Floats
    """(3, points)"""
    factor: Floats
    target: Floats
    reach: Floats
    """(3, 3): the strains at which the data's range ends, in uniaxial, equibiaxial and planar tension"""

    @staticmethod
    def of(tests: Sequence[Measurement], relative: bool, volumetric: Law | None) -> Samples:
        """With a `volumetric` law, each point has the J that its measured stress causes."""
        parts = []
        for test in tests:
            weights = np.where(first_loading(test), relative_weights(test) if relative else 1.0, 0.0)
            stretch, stress, weights = _thinned(test.x[weights > 0], test.stress[weights > 0], weights[weights > 0])
            log_J = measured_log_J(volumetric, test.mode, stretch, stress)
            parts.append((strains(test.mode, stretch, log_J), weights / lever(test.mode, stretch), weights * stress))
        points, factor, target = (np.concatenate(each, axis=-1) for each in zip(*parts, strict=True))
        return Samples(points, factor, target, reach(tests))

    @property
    def largest_I1(self) -> float:
        return float(np.exp(2 * np.hstack([self.strains, self.reach])).sum(axis=0).max())


def reach(tests: Sequence[Measurement]) -> Floats:
    """(3, 3): the strains at the end of the data in each mode. A mode with none goes to the largest I1 of the others.

    At constant volume, uniaxial compression is equibiaxial tension, and the other way round.
    """
    ends = dict.fromkeys(MODES, 0.0)
    for test in tests:
        twin, ratio = {"uniaxial": ("equibiaxial", 0.5), "equibiaxial": ("uniaxial", 2)}.get(test.mode, ("planar", 1))
        mode = principal_mode(test.mode)
        ends[mode] = max(ends[mode], np.log(test.x.max()))
        ends[twin] = max(ends[twin], -ratio * np.log(test.x.min()))
    I1 = max(np.exp(2 * end * MODES[mode]).sum() for mode, end in ends.items())
    way = np.linspace(0, np.log(I1) / 2, 2000)
    for mode, end in ends.items():
        if end < 0.05 * max(ends.values()):
            ends[mode] = np.interp(I1, np.exp(2 * MODES[mode][:, None] * way).sum(axis=0), way)
    return np.column_stack([end * MODES[mode] for mode, end in ends.items()])


def _thinned(stretch: Floats, stress: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]:
    if len(stretch) <= _MOST_POINTS:
        return stretch, stress, weights
    interval = np.empty(len(stretch), dtype=np.int64)
    interval[np.argsort(stretch, kind="stable")] = np.arange(len(stretch)) * _MOST_POINTS // len(stretch)
    total = np.bincount(interval, weights**2)
    stretch, stress = (np.bincount(interval, weights**2 * values) / total for values in (stretch, stress))
    return stretch, stress, np.sqrt(total)


def measured_log_J(law: Law | None, mode: str, stretch: Floats, stress: Floats) -> Floats:
    """From J U'(J) = mean Kirchhoff stress. A planar test's second stress is taken as the neo-Hookean one."""
    if law is None or mode == SHEAR:
        return np.zeros_like(stretch)
    second = {"uniaxial": 0.0, "equibiaxial": 1.0}.get(mode, 1 / (1 + stretch**2))
    mean = stretch * stress * (1 + second) / 3
    J = np.ones_like(stretch)
    for _ in range(20):
        _, slope, curvature = law.volumetric_derivatives(J)
        J = np.clip(J - (J * slope - mean) / (slope + J * curvature), 0.6, 3)
    return np.log(J)
