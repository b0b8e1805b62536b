"""Plane curves of any kind as chains of arcs that have the solid on their left."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from hhosolve.arrays import Floats
from hhosolve.obstacles.outline import Arcs, Complex

Curve = Callable[[Floats], tuple[Complex, Complex]]
"""The points and the derivatives at values of a parameter."""

_SAMPLES, _MOST_HALVINGS = 9, 14
_MOST_TURN = np.radians(125)
_STRAIGHT = 1e-10


def fit_arcs(curve: Curve, low: float, high: float, tolerance: float, halvings: int = 0) -> Arcs:
    """Lines and circles as they are, and any other curve as biarcs: pairs of arcs that keep the tangent continuous."""
    points, slopes = curve(np.linspace(low, high, _SAMPLES))
    steps = np.diff(points)
    start = points[0]
    end = points[-1]
    if halvings == _MOST_HALVINGS:
        return Arcs(points[:1], points[-1:], np.zeros(1))
    if np.abs(np.angle(steps[1:] * steps[:-1].conj())).sum() < _MOST_TURN * (1 - 1 / len(steps)):
        first, last = (slopes[i] if abs(slopes[i]) * (high - low) > tolerance else steps[i] for i in (0, -1))
        before = np.angle((end - start) / first)
        after = np.angle(last / (end - start))
        if abs(before - after) < _STRAIGHT * 100:
            arcs = Arcs(points[:1], points[-1:], np.array([before + after if abs(before) > _STRAIGHT else 0.0]))
        else:
            joint = (start + end) / 2 - 0.5j * (end - start) * np.tan((before + after) / 4)
            turns = 2 * np.angle([(joint - start) / first, last / (end - joint)])
            arcs = Arcs(np.array([start, joint]), np.array([joint, end]), turns)
        if _deviation(arcs, points) < tolerance:
            return arcs
    middle = (low + high) / 2
    return Arcs.joined(*(fit_arcs(curve, *ends, tolerance, halvings + 1) for ends in ((low, middle), (middle, high))))


def _deviation(arcs: Arcs, points: Complex) -> float:
    """The greatest distance, to first order, of the points from the circle of the arc beside which each lies."""
    beside = ((points - arcs.start[-1]) / (arcs.end[-1] - arcs.start[0])).real > 0
    arc = np.where(beside, len(arcs.turn) - 1, 0)
    middle, normal = arcs.at(arc, np.full(len(arc), 0.5))
    w = (points - middle) / normal
    bend = (2 * np.sin(arcs.turn / 2) / np.abs(arcs.end - arcs.start))[arc]
    return float(np.abs(w.real + bend * np.abs(w) ** 2 / 2).max())


def oriented(chains: Sequence[Arcs]) -> list[Arcs]:
    """Turn each of the chains, which together form closed loops, so that what the loops enclose is on its left.

    A ray that leaves the solid crosses the loops an even number of times more.
    """
    chords = [chain.chords(np.radians(0.5)) for chain in chains]
    starts, ends = (np.concatenate(part) for part in zip(*chords, strict=True))
    turned = []
    first = 0
    for chain, (own, _) in zip(chains, chords, strict=True):
        i = first + len(own) // 2
        first = first + len(own)
        origin, ray = (starts[i] + ends[i]) / 2, (ends[i] - starts[i]) * np.exp(-1.4j)  # askew, to miss the vertices
        a, b = (starts - origin) / ray, (ends - origin) / ray
        hit = ((a.imag > 0) != (b.imag > 0)) & ((a.conj() * b).imag * (b.imag - a.imag) > 0)
        hit[i] = False
        turned.append(chain.reversed() if hit.sum() % 2 else chain)
    return turned
