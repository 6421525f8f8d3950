"""Recurrences from softly shrunk singular values.

Keeping the share 1 - floor / eigenvalue of each component, in place of all or none,
gives a recurrence that always exists and moves smoothly with the data.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from skforecasters.base._compiled import kernel
from skforecasters.base._numerics import is_stable
from skforecasters.base._storage import record
from skforecasters.base._typing import FloatArray, IntArray


class View(NamedTuple):
    """What is done to a series before it is decomposed."""

    log: bool
    lags: tuple[int, ...]  # of the differences taken
    period: int  # of the means removed: 0 for none, 1 for a single mean
    drift: bool  # whether differences keep their overall mean


def differencing_polynomial(lags: tuple[int, ...]) -> FloatArray:
    """Return the product of (1 - B**lag), lowest power first."""
    polynomial = np.ones(1)
    for lag in lags:
        polynomial = np.r_[polynomial, np.zeros(lag)] - np.r_[np.zeros(lag), polynomial]
    return polynomial


@kernel
def centred(
    z: FloatArray, first: int, period: int, keep_mean: bool
) -> tuple[FloatArray, FloatArray]:
    """Return z (channels, n) less its means by phase, at unit size, and those means.

    ``first`` is the row number of z's first column. Seasonal means are shrunk
    towards the overall mean by the share of their variance that noise explains.
    """
    means = np.zeros((z.shape[0], max(period, 1)))
    rest = z.copy()
    length = z.shape[1]
    for c in range(len(z)):
        overall = z[c].sum() / length
        if period > 1:
            counts = np.zeros(period)
            for t in range(length):
                means[c, (first + t) % period] += z[c, t] - overall
                counts[(first + t) % period] += 1
            between, within = 0.0, 0.0
            for phase in range(period):
                means[c, phase] /= max(counts[phase], 1.0)
                between += counts[phase] * means[c, phase] ** 2 / (period - 1)
            for t in range(length):
                within += (z[c, t] - overall - means[c, (first + t) % period]) ** 2
            within /= max(length - period, 1)
            share = 1 - within / between if between > within else 0.0
            centre = means[c].sum() / period
            for phase in range(period):
                means[c, phase] = share * (means[c, phase] - centre)
            overall += share * centre
        size, total = 0.0, 0.0
        if keep_mean:
            for phase in range(means.shape[1]):
                means[c, phase] += overall
        for t in range(length):
            rest[c, t] -= means[c, (first + t) % means.shape[1]]
            size += rest[c, t] ** 2
            total += z[c, t] ** 2
        # What is left of an exactly explained channel is rounding, not signal.
        factor = np.sqrt(length / size) if size > 1e-24 * total else 0.0
        for t in range(length):
            rest[c, t] *= factor
    return rest, means


@kernel
def stabilise(coefficients: FloatArray) -> None:
    """Scale the roots of a recurrence (newest lag first) into the unit circle."""
    if is_stable(coefficients, 1 + 1e-5):  # the margin spares pure sines
        return
    low, high = 0.0, 1e-3
    while not is_stable(coefficients, 1 + high) and high < 1e6:
        low, high = high, 4 * high
    for _ in range(6):
        middle = (low + high) / 2
        if is_stable(coefficients, 1 + middle):
            high = middle
        else:
            low = middle
    for j in range(len(coefficients)):
        coefficients[j] /= (1 + high) ** (j + 1)


@kernel
def soft_recurrence(
    values: FloatArray, vectors: FloatArray, floor: float
) -> FloatArray:
    """Return stable coefficients, newest lag first, from the eigenpairs."""
    window = len(values)
    dropped = np.zeros(window)  # the last row of the projector on what is not kept
    for i in range(window):
        share = floor / max(values[i], floor) * vectors[window - 1, i]
        for j in range(window):
            dropped[j] += share * vectors[window - 1 - j, i]
    coefficients = np.empty(window - 1)
    for j in range(window - 1):
        coefficients[j] = -dropped[j + 1] / dropped[0]
    stabilise(coefficients)
    return coefficients


@kernel(fastmath={"reassoc", "contract"})
def run_recurrence(
    x: FloatArray,
    stop: int,
    row: int,
    differencing: FloatArray,
    coefficients: FloatArray,
    means: FloatArray,
    out: FloatArray,
) -> None:
    """Continue x[:, :stop] into out (steps, channels); column stop is ``row``."""
    order, reach, period = len(coefficients), len(differencing) - 1, means.shape[1]
    z, level = np.empty(order + len(out)), np.empty(reach + len(out))
    for c in range(len(x)):
        for i in range(order):
            value = -means[c, (row - order + i) % period]
            for j in range(reach + 1):
                value += differencing[j] * x[c, stop - order + i - j]
            z[i] = value
        for j in range(reach):
            level[j] = x[c, stop - reach + j]
        for h in range(len(out)):
            value = 0.0
            for j in range(order):
                value += coefficients[j] * z[order + h - 1 - j]
            z[order + h] = value
            value += means[c, (row + h) % period]
            for j in range(1, reach + 1):
                value -= differencing[j] * level[reach + h - j]
            level[reach + h] = out[h, c] = value


@kernel
def backtest_recurrence(
    x: FloatArray,
    origins: IntArray,
    first: int,
    differencing: FloatArray,
    coefficients: FloatArray,
    means: FloatArray,
    out: FloatArray,
) -> None:
    """Forecast from each origin into out (origins, horizon, channels)."""
    for i, origin in enumerate(origins):
        run_recurrence(
            x, origin, first + origin, differencing, coefficients, means, out[i]
        )


@kernel
def _blend(
    x: FloatArray,
    row: int,
    differencing: FloatArray,
    recurrences: FloatArray,
    weights: FloatArray,
    means: FloatArray,
    horizon: int,
) -> FloatArray:
    total, out = np.zeros((horizon, len(x))), np.empty((horizon, len(x)))
    for i in range(len(weights)):
        order = recurrences.shape[1]
        while order and recurrences[i, order - 1] == 0:
            order -= 1
        run_recurrence(
            x, x.shape[1], row, differencing, recurrences[i, :order], means, out
        )
        for h in range(horizon):
            for c in range(len(x)):
                total[h, c] += weights[i] * out[h, c]
    return total


@record("soft ssa")
@dataclass(frozen=True, eq=False)
class SoftModel:
    """One view of a series, continued by an average of recurrences."""

    log: bool
    differencing: FloatArray
    recurrences: FloatArray  # a row each, padded with zeros
    weights: FloatArray
    means: FloatArray
    highest: FloatArray  # of the data fitted, per channel
    steepest: FloatArray  # their largest change in one step

    @property
    def rows_needed(self) -> int:
        """How many of the latest rows a forecast reads."""
        return self.recurrences.shape[1] + len(self.differencing) - 1

    fewest_rows = rows_needed

    def forecast(self, tail: FloatArray, length: int, horizon: int) -> FloatArray:
        """Continue the last rows of a series that has ``length`` rows in all."""
        x = tail[len(tail) - self.rows_needed :].T
        x = np.array(np.log(x) if self.log else x, order="C")
        arrays = self.differencing, self.recurrences, self.weights, self.means
        out = _blend(x, length, *arrays, horizon)
        if not self.log:
            return out
        # A lasting rise in logarithms explodes, so hold it to the steepest yet seen.
        highest = np.maximum(self.highest, np.exp(x.max(axis=1)))
        ceiling = highest + np.arange(1, horizon + 1)[:, None] * self.steepest
        return np.exp(np.minimum(out, np.log(ceiling)))
