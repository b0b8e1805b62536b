"""The picture of a fit: each mode's data with the law's curve, also in the modes that were not tested."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hhosolve.arrays import Floats
from hhosolve.fitting.measurements import SHEAR
from hhosolve.fitting.result import Fit
from hhosolve.fitting.specimens import reach
from hhosolve.materials.principal import MODES
from hhosolve.report.plotting import encode, label_chart, plain, style

_POINTS: dict[str, Any] = {"linestyle": "", "marker": "o", "markerfacecolor": "none", "color": "0.25"}


def picture(fit: Fit) -> bytes:
    others = [mode for mode in (SHEAR, "volumetric", "relaxation") if any(test.mode == mode for test in fit.tests)]
    panels = [*MODES] * bool(fit.law) + others
    with style():
        figure = Figure(figsize=(3.7 * min(len(panels), 3) + 0.3, 3.5 * (1 + (len(panels) > 3))))
        grid = figure.add_gridspec(1 + (len(panels) > 3), min(len(panels), 3))
        for n, mode in enumerate(panels):
            axes = figure.add_subplot(grid[n // 3, n % 3], title=mode.replace("_", " "))
            (_relaxation if mode == "relaxation" else _test)(axes, fit, mode)
        figure.suptitle(fit.title)
        return encode(figure, "png")


def _test(axes: Axes, fit: Fit, mode: str) -> None:
    tests = [test for test in fit.tests if test.mode == mode]
    unit = f" ({plain(fit.unit)})" if fit.unit else ""
    sign = -1 if mode == "volumetric" else 1
    block = fit.model

    def shown(stretch: Floats) -> Floats:
        return stretch - 1 / stretch if mode == SHEAR else stretch

    followed = [test for test in tests if sign > 0 and block.has_history(test)]
    for n, test in enumerate(tests):
        some = slice(None, None, 1 + len(test.x) // 600)
        axes.plot(shown(test.x[some]), sign * test.stress[some], label=None if n else "measured", **_POINTS)
    for n, test in enumerate(followed):
        label = None if n else "fitted, along the test"
        axes.plot(shown(test.x), block.predicted(test), color="C1", linewidth=1, label=label)
    ends = [1.0, *(end for test in tests for end in (test.x.min(), test.x.max()))]
    x = np.linspace(min(ends), max(ends) if tests else _extent(fit, mode), 200)
    # Each branch starts from rest, so that a law that softens is on its first loading.
    y = np.concatenate([fit.stress(mode, shown(x[x < 1][::-1]))[::-1], fit.stress(mode, shown(x[x >= 1]))])
    label = "first loading" if followed else "fitted" if tests else "predicted, with no data"
    pace = f" ({fit.constants['moduli'].replace('_', ' ')})" if sign > 0 and block.prony else ""
    axes.plot(shown(x), sign * y, "-" if tests else "--", color="C0", label=label + pace)
    _shade_unstable(axes, fit.summary.get("stability", {}).get(mode, (None, None)), x[0], x[-1])
    names = {"volumetric": ("volume ratio", "pressure"), SHEAR: ("shear strain", "shear stress")}
    across, up = names.get(mode, ("stretch", "nominal stress"))
    label_chart(axes, across, up + unit)


def _extent(fit: Fit, mode: str) -> float:
    tests = [test for test in fit.tests if test.mode in MODES]
    return float(np.exp(reach(tests)[0, list(MODES).index(mode)])) if tests else 1.5


def _shade_unstable(axes: Axes, limits: Sequence[float | None], low: float, high: float) -> None:
    spans = [(a, b) for a, b in ((low, limits[0] or low), (limits[1] or high, high)) if a < b]
    for n, (a, b) in enumerate(spans):
        axes.axvspan(a, b, color="C3", alpha=0.12, linewidth=0, label=None if n else "past the stability limit")


def _relaxation(axes: Axes, fit: Fit, mode: str) -> None:
    assert fit.relaxation
    later = fit.relaxation.time > 0
    axes.semilogx(fit.relaxation.time[later], fit.relaxation.measured[later], label="measured", **_POINTS)
    axes.semilogx(fit.relaxation.time[later], fit.relaxation.fitted[later], label="fitted")
    label_chart(axes, "time after loading", "response over the instantaneous one")
