"""Least squares for sinusoids and fixed columns on top of a wandering level.

``data`` holds one row per fixed column and then the target, at the observed ``times``
only, all scaled to about one. The level stands in for an intercept; the variance of
its steps, relative to the noise, is ``wander``.
"""

import numpy as np

from skforecasters.base._compiled import kernel
from skforecasters.base._numerics import dot
from skforecasters.base._typing import FloatArray

_DEPENDENT = 1e-14  # mean square below which a column adds nothing
_MAX_ITERATIONS = 40
_MAX_HALVINGS = 5


@kernel
def whiten(rows: FloatArray, times: FloatArray, wander: float) -> float:
    """Turn rows into standardised innovations, in place; return the log-determinant."""
    count, length = rows.shape
    levels = np.zeros(count)
    if wander == 0:
        # Plain centring keeps a sinusoid a sinusoid, so that the periodogram is exact.
        for i in range(count):
            for t in range(length):
                levels[i] += rows[i, t] / length
            for t in range(length):
                rows[i, t] -= levels[i]
        return np.log(length)
    for i in range(count):
        levels[i], rows[i, 0] = rows[i, 0], 0.0
    gain, log_determinant = 1.0, 0.0
    for t in range(1, length):
        total = 1 + gain + wander * (times[t] - times[t - 1])
        gain, scale = 1 - 1 / total, 1 / np.sqrt(total)
        log_determinant += np.log(total)
        for i in range(count):
            error = rows[i, t] - levels[i]
            levels[i] += gain * error
            rows[i, t] = scale * error
    return log_determinant


@kernel
def _regress(rows: FloatArray) -> FloatArray:
    """Regress the last row on the others by Gram-Schmidt, leaving its residual there.

    A row that depends on earlier ones gets the coefficient zero.
    """
    count, length = rows.shape
    loadings = np.zeros((count, count))
    for i in range(count - 1):
        norm = dot(rows[i], rows[i])
        if norm > _DEPENDENT * length:
            for j in range(i + 1, count):
                loading = loadings[i, j] = dot(rows[i], rows[j]) / norm
                for t in range(length):
                    rows[j, t] -= loading * rows[i, t]
    coefficients = np.zeros(count - 1)
    for i in range(count - 2, -1, -1):
        coefficients[i] = loadings[i, count - 1]
        for j in range(i + 1, count - 1):
            coefficients[i] -= loadings[i, j] * coefficients[j]
    return coefficients


@kernel
def _design(
    data: FloatArray, times: FloatArray, frequencies: FloatArray, spare: int
) -> FloatArray:
    """Stack fixed columns, cosine and sine pairs, spare rows and the target."""
    fixed = len(data) - 1
    rows = np.empty((fixed + 2 * len(frequencies) + spare + 1, len(times)))
    for t in range(len(times)):
        for i in range(fixed):
            rows[i, t] = data[i, t]
        for k in range(len(frequencies)):
            angle = 2 * np.pi * frequencies[k] * times[t]
            rows[fixed + 2 * k, t] = np.cos(angle)
            rows[fixed + 2 * k + 1, t] = np.sin(angle)
        rows[-1, t] = data[-1, t]
    return rows


@kernel
def solve(
    data: FloatArray, times: FloatArray, frequencies: FloatArray, wander: float
) -> tuple[FloatArray, FloatArray, float]:
    """Return coefficients, whitened residuals and the log-determinant."""
    rows = _design(data, times, frequencies, 0)
    log_determinant = whiten(rows, times, wander)
    return _regress(rows), rows[-1], log_determinant


@kernel
def _newton_step(
    data: FloatArray,
    times: FloatArray,
    frequencies: FloatArray,
    wander: float,
    coefficients: FloatArray,
) -> FloatArray:
    """Return the Gauss-Newton change of the frequencies."""
    count, fixed = len(frequencies), len(data) - 1
    rows = _design(data, times, frequencies, count)
    for k in range(count):
        i = fixed + 2 * k
        for t in range(len(times)):
            turn = coefficients[i + 1] * rows[i, t] - coefficients[i] * rows[i + 1, t]
            rows[fixed + 2 * count + k, t] = 2 * np.pi * times[t] * turn
    whiten(rows, times, wander)
    return _regress(rows)[fixed + 2 * count :]


@kernel
def refine(
    data: FloatArray,
    times: FloatArray,
    frequencies: FloatArray,
    wander: float,
    limits: tuple[float, float, float],
    tolerance: float,
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Improve all frequencies together; return them, coefficients and residuals.

    ``limits`` are the lowest and highest frequency and the least distance between two.
    Work stops once a step removes less than ``tolerance`` of the squared error.
    """
    lowest, highest, apart = limits
    coefficients, residuals, _ = solve(data, times, frequencies, wander)
    loss = dot(residuals, residuals)
    for _iteration in range(_MAX_ITERATIONS):
        step = _newton_step(data, times, frequencies, wander, coefficients)
        before = loss
        for halving in range(_MAX_HALVINGS):
            trial, crowded = np.empty(len(step)), False
            for k in range(len(step)):
                moved = frequencies[k] + step[k] * 0.5**halving
                # Just short of two steps, a sinusoid fits noise with a huge amplitude.
                moved = 0.5 if moved > 0.5 - apart / 2 else moved
                trial[k] = min(max(moved, lowest), highest)
                for j in range(k):
                    crowded |= abs(trial[k] - trial[j]) < apart
            if crowded:
                continue
            fitted, left, _ = solve(data, times, trial, wander)
            if dot(left, left) < loss:
                frequencies, coefficients, residuals = trial, fitted, left
                loss = dot(left, left)
                break
        if before - loss <= tolerance * before:
            break
    return frequencies, coefficients, residuals
