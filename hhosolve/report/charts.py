"""Charts of a history."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from hhosolve.report.curves import Curve
from hhosolve.report.plotting import label_chart, plain
from hhosolve.results.records import HistoryRow

_SIZE = (5.4, 3.6)


def curves_figure(curves: Sequence[Curve], x: str, y: str) -> Figure:
    """A marker for each converged step. The way from the origin is dotted, since no step is computed at t = 0."""
    figure = Figure(figsize=_SIZE)
    axes = figure.subplots()
    for curve in curves:
        (line,) = axes.plot(curve.x, curve.y, marker="o", label=f"{plain(curve.name)}: {curve.quantity}")
        axes.plot([0, curve.x[0]], [0, curve.y[0]], linestyle=":", color=line.get_color())
    label_chart(axes, x, y)
    return figure


def loop_figure(curve: Curve, x: str, y: str) -> Figure:
    """A hysteresis loop, with its area shaded and arrows for the way round it."""
    known = np.isfinite(curve.x + curve.y)
    points = np.vstack([[0, 0], np.column_stack([curve.x, curve.y])[known]])
    figure = curves_figure([curve], x, y)
    axes = figure.axes[0]
    axes.fill(*points.T, color="C0", alpha=0.15, linewidth=0)
    lengths = np.cumsum(np.linalg.norm(np.diff(points, axis=0) / np.ptp(points, axis=0), axis=1))
    for step in np.unique(np.searchsorted(lengths, lengths[-1] * np.linspace(0.12, 0.88, 5))):
        start = points[step]
        end = points[step + 1]
        arrow = {"arrowstyle": "-|>", "color": "C0", "shrinkA": 0, "shrinkB": 0, "mutation_scale": 16}
        axes.annotate("", 0.4 * start + 0.6 * end, 0.5 * (start + end), arrowprops=arrow)
    return figure


def levels_figure(
    cells: Sequence[int], values: Mapping[str, Sequence[float]], errors: Sequence[float], y: str
) -> Figure:
    """Values against the cells of successive meshes, with bars for their estimated relative errors."""
    figure = Figure(figsize=_SIZE)
    axes = figure.subplots()
    for name, series in values.items():
        axes.errorbar(cells, series, np.abs(series) * errors, marker="o", capsize=3, label=plain(name))
    axes.set_xscale("log")
    label_chart(axes, "cells", y)
    return figure


def residuals_figure(history: Sequence[HistoryRow]) -> Figure:
    """One falling line for each step, side by side."""
    residuals = np.concatenate([[*row.residuals, np.nan] for row in history])
    count = np.cumsum(~np.isnan(residuals))
    figure = Figure(figsize=_SIZE)
    axes = figure.subplots()
    if (residuals > 0).any():
        axes.semilogy(count, np.where(residuals > 0, residuals, np.nan), marker="o", linewidth=1)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    label_chart(axes, "iteration, counted over the converged steps", "relative residual")
    return figure


def iterations_figure(history: Sequence[HistoryRow]) -> Figure:
    """A bar over the span of t of each step. Steps that end in an unstable state stand out."""
    t = np.array([0.0, *(row.t for row in history)])
    iterations = np.array([row.iterations for row in history])
    unstable = np.array([bool(row.negative_pivots) for row in history])
    figure = Figure(figsize=_SIZE)
    axes = figure.subplots()
    for steps, colour, label in ((~unstable, "C0", None), (unstable, "C3", "unstable state")):
        if steps.any():
            left = t[:-1][steps]
            width = np.diff(t)[steps]
            axes.bar(left + width / 2, iterations[steps], 0.92 * width, color=colour, label=label, zorder=2)
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    label_chart(axes, "t", "iterations of the step")
    return figure
