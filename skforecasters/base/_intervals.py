"""Quantiles of forecast errors, from a backtest of any length."""

import numpy as np
from scipy import special

from skforecasters.base._typing import FloatArray, IntArray

_MAX_ORIGINS = 120
_MIN_ERRORS = 3
_MAX_GROWTH = 2.0


def backtest_origins(length: int, minimum: int, horizon: int) -> IntArray:
    """Choose training lengths: the latest two thirds, thinned where they are many."""
    reach = max(2 * _MAX_ORIGINS, 12 * horizon)
    first = max(minimum, length // 3, length - reach)
    return spread_origins(first, length, _MAX_ORIGINS)


def spread_origins(first: int, length: int, count: int) -> IntArray:
    """Return at most ``count`` origins from ``first`` to ``length - 1``."""
    if length - first <= count:
        return np.arange(first, length)
    # An irrational stride cannot lock on to one phase of a season.
    shares = np.arange(count) * (np.sqrt(5) - 1) / 2 % 1
    return np.unique(length - 1 - (shares * (length - first)).astype(np.int64))


def growth_since(levels: FloatArray, origins: IntArray) -> FloatArray:
    """Return by how much each channel's errors have grown, (origins, 1, channels).

    A quantity varies more as it gets bigger, so old errors understate the risk.
    """
    then = levels[origins - 1]
    positive = (then > 0).all(axis=0)
    ratios = levels[-1] / np.where(positive, then, np.inf)
    return np.clip(ratios, 1, _MAX_GROWTH)[:, None]


def error_quantiles(
    errors: FloatArray, steps: IntArray, alpha: FloatArray, y: FloatArray
) -> FloatArray:
    """Return what to add to a point forecast, (steps, channels, quantiles).

    ``errors`` is (origins, steps, channels), oldest origin first, NaN where unknown.
    The result is symmetric about zero. Few errors give a Student-t prediction
    interval, many give their own quantiles, and between the two are blended. Steps
    too far ahead to have been tested widen the last tested one as a random walk
    would; with no tested step, the changes of ``y`` stand in for one-step errors.
    """
    coverage = np.abs(2 * alpha - 1)
    widths = np.empty((len(steps), errors.shape[2], len(alpha)))
    widths[:, np.isnan(y).all(axis=0)] = np.nan
    for channel in np.flatnonzero(~np.isnan(y).all(axis=0)):
        known, known_step = None, 1
        for row, step in enumerate(steps):
            sample = errors[:, row, channel]
            sample = sample[np.isfinite(sample)]
            if len(sample) >= _MIN_ERRORS:
                known, known_step = _half_width(sample, step, coverage), step
            elif known is None:
                changes = np.diff(y[np.isfinite(y[:, channel]), channel])
                sample = changes[-_MAX_ORIGINS:] if len(changes) else np.zeros(1)
                known = _half_width(sample, 1, coverage)
            widths[row, channel] = known * np.sqrt(step / known_step)
    return np.sign(alpha - 0.5) * widths


def _half_width(errors: FloatArray, step: int, coverage: FloatArray) -> FloatArray:
    count = len(errors)
    sizes = np.abs(errors)
    # Recent errors count more: the size of errors drifts with the level.
    weights = 0.5 ** (np.arange(count)[::-1] / max(count / 2, 8))
    weights /= weights.sum()
    # Errors of neighbouring origins overlap, so fewer of them are independent.
    independent = max(1 / np.sum(weights**2) / np.sqrt(step), 4)
    probability = np.minimum((1 + coverage) / 2, 1 - 1e-12)
    student = np.sqrt(weights @ sizes**2) * special.stdtrit(independent, probability)
    order = np.argsort(sizes)
    ranks = np.cumsum(weights[order]) * independent / (independent + 1)
    observed = np.interp(coverage, np.r_[0, ranks], np.r_[0, sizes[order]])
    # Beyond the largest error seen, follow the Student tail.
    edge = np.sqrt(weights @ sizes**2) * special.stdtrit(
        independent, (1 + ranks[-1]) / 2
    )
    observed += np.maximum(student - edge, 0)
    trust = independent / (independent + 20)
    return trust * observed + (1 - trust) * student


def widened(spread: FloatArray, deviation: FloatArray, alpha: FloatArray) -> FloatArray:
    """Add to `error_quantiles` an independent normal error, of one size per step."""
    normal = special.ndtri(np.clip(alpha, 1e-12, 1 - 1e-12))
    return np.sign(normal) * np.hypot(spread, deviation[:, None, None] * normal)
