"""The closed-form forecast that a network corrects.

One regression is fitted to origins of all phases, then one per phase to what that
leaves. A forecast issued at midnight thus has coefficients of its own, as far as the
midnights in the data bear them out.
"""

from collections.abc import Iterator

import numpy as np

from skforecasters.base._runtime import progress
from skforecasters.base._typing import FloatArray, IntArray
from skforecasters.mixed_frequency import _ridge
from skforecasters.mixed_frequency._features import design
from skforecasters.mixed_frequency._table import (
    Layout,
    Table,
    level_and_spread,
    spread_out,
)

_CELLS = 150_000  # origins times steps in one regression, which bounds the memory
_MIN_PER_PHASE = (60, 300)


def fit_linear_path(
    table: Table,
    layout: Layout,
    observed: FloatArray,
    origins: IntArray,
    weights: FloatArray,
    robust: bool,
) -> FloatArray:
    """Return coefficients, (phases, steps, features); ``observed`` is y with NaN."""

    def regress(rows: IntArray) -> FloatArray:
        chosen = origins[rows]
        spread = level_and_spread(table, layout, chosen)[1][:, 0]
        target = observed[chosen[:, None] + layout.steps - 1]
        target -= _level(table, layout, chosen)
        features = design(table, layout, chosen)
        return _ridge.fit(features, target, weights[rows], spread, robust)

    most, phases = _most_origins(layout), table.phase[origins]
    fewest = np.bincount(phases, minlength=layout.sp).min()
    # Only within a day does the phase of issue change what the past means.
    if fewest < _MIN_PER_PHASE[layout.week == 1]:
        return regress(spread_out(np.arange(len(origins)), most))[None]
    each = progress(range(layout.sp), "Linear path")
    return np.array([regress(np.flatnonzero(phases == p)[-most:]) for p in each])


def linear_forecast(
    table: Table, layout: Layout, origins: IntArray, coef: FloatArray
) -> FloatArray:
    """Return scaled forecasts, (origins, steps)."""
    forecast = np.empty((len(origins), len(layout.steps)))
    phases = table.phase[origins] % len(coef)
    for phase, rows in _blocks(phases, _most_origins(layout)):
        features = design(table, layout, origins[rows])
        level = _level(table, layout, origins[rows])
        forecast[rows] = level + _ridge.predict(features, coef[phase])
    return forecast


def _level(table: Table, layout: Layout, origins: IntArray) -> FloatArray:
    return level_and_spread(table, layout._replace(relative=True), origins)[0]


def _most_origins(layout: Layout) -> int:
    return max(_CELLS // max(len(layout.steps), 8), 1000)


def _blocks(phases: IntArray, size: int) -> Iterator[tuple[int, IntArray]]:
    for phase in np.unique(phases):
        rows = np.flatnonzero(phases == phase)
        for start in range(0, len(rows), size):
            yield phase, rows[start : start + size]
