"""The effect of regressors, shared by many series and then corrected for each.

An effect is a share of the series' recent level. It depends on each regressor's
departure from its mean in that series, on the square of that, and on its product with
the mean itself: a hot July does more harm where Julys are hot.
"""

from collections.abc import Hashable, Sequence
from typing import TypedDict

import numpy as np
from scipy.ndimage import gaussian_filter1d

from skforecasters.base._typing import BoolArray, FloatArray

_MOST_ROWS, _MOST_OWN_ROWS = 60_000, 3000  # of all series and of one, to bound memory
_LEVEL_ROWS = 8  # or two seasons if that is more
_TREND_ROWS = 6  # width of the smoother whose trend is kept out of the regression
_LARGEST = 3  # deviations, beyond which a square or a series' mean counts no further
#: Ridge penalties per coefficient, if nothing is explained. Series share their bad
#: years, so their rows tell less than their number suggests.
_SHARED_CAUTION, _OWN_CAUTION = 8, 4
_OUTLIER = 1.5  # mean absolute errors, beyond which a row's weight falls
_ROUNDS = 5

Sample = tuple[FloatArray, FloatArray, Sequence[Hashable]]  # y, X and X's names


class Effects(TypedDict):
    """What all series share. The last axis of each array follows ``names``."""

    names: list[Hashable]
    scales: FloatArray  # the deviation within a series; 0 if there is none
    centres: FloatArray  # the mean of the series' means
    spreads: FloatArray  # the unit in which those means differ
    slopes: FloatArray  # (3, regressors)


class Effect(TypedDict):
    """One series' response. The last axis of each array follows its own X."""

    means: FloatArray
    scales: FloatArray
    climate: FloatArray  # its means among those of all series, standardised
    slopes: FloatArray  # (3, regressors)
    offsets: FloatArray  # which make each regressor's mean effect zero
    covariance: FloatArray  # of the regressors' effects
    level: float  # for where no recent value is known
    level_rows: int


def fit_effects(samples: Sequence[Sample], season: int) -> Effects:
    """Learn from series whose regressors are matched by name; NaN is ignored."""
    rows = sum(min(len(y), _MOST_OWN_ROWS) for y, _, _ in samples)
    samples = samples[:: max(-(-rows // _MOST_ROWS), 1)]
    names = list(dict.fromkeys(name for *_, own in samples for name in own))
    tables = []
    for y, X, own in samples:
        table = np.zeros((min(len(y), _MOST_OWN_ROWS), len(names)))
        table[:, [names.index(name) for name in own]] = X[-len(table) :]
        tables.append((y[-len(table) :], table))
    if not names:
        empty = np.empty(0)
        return Effects(
            names=[],
            scales=empty,
            centres=empty,
            spreads=empty,
            slopes=np.empty((3, 0)),
        )
    means = np.array([_mean(X) for _, X in tables])
    scales = _deviation(
        np.vstack([X - mean for (_, X), mean in zip(tables, means, strict=True)]),
        np.abs(means).max(axis=0),
    )
    shared = Effects(
        names=names,
        scales=scales,
        centres=means.mean(axis=0),
        spreads=np.hypot(means.std(axis=0), scales),
        slopes=np.zeros((3, len(names))),
    )
    table = np.vstack(
        [_rows(_start(shared, y, X, names, season), y, X, season) for y, X in tables]
    )
    slopes = _ridge(table[:, :-1], table[:, -1], _SHARED_CAUTION)
    shared["slopes"] = slopes.reshape(3, -1)
    return shared


def own_effect(shared: Effects, sample: Sample, season: int) -> Effect:
    """Return the shared effect, corrected as far as one series' rows bear out."""
    y, X = sample[0][-_MOST_OWN_ROWS:], sample[1][-_MOST_OWN_ROWS:]
    effect = _start(shared, y, X, sample[2], season)
    table = _rows(effect, y, X, season)
    left = table[:, -1] - table[:, :-1] @ effect["slopes"].ravel()
    effect["slopes"] += _ridge(table[:, :-1], left, _OWN_CAUTION).reshape(3, -1)
    parts = np.sum(_terms(effect, X) * effect["slopes"], axis=1)
    effect["offsets"] = _mean(parts)
    parts = np.nan_to_num(parts - effect["offsets"])
    effect["covariance"] = parts.T @ parts / len(parts)
    return effect


def shares(effect: Effect, X: FloatArray) -> FloatArray:
    """Return each row's effect as a share of the level; NaN in X has none."""
    parts = np.sum(_terms(effect, X) * effect["slopes"], axis=1)
    return np.nansum(parts - effect["offsets"], axis=1)


def unknown_share(effect: Effect, unknown: BoolArray) -> FloatArray:
    """Return the deviation of the share that each row's unknown regressors may have."""
    return np.sqrt(np.sum(unknown @ effect["covariance"] * unknown, axis=1).clip(0))


def levels(effect: Effect, y: FloatArray) -> FloatArray:
    """Return the mean size of the values just before each row, and after the last."""
    box = np.ones(effect["level_rows"])
    sums, counts = (
        np.convolve(np.r_[0, terms], box)[: len(y) + 1]
        for terms in (np.nan_to_num(np.abs(y)), np.isfinite(y))
    )
    return np.where(counts > 0, sums / np.maximum(counts, 1), effect["level"])


def _mean(table: FloatArray) -> FloatArray:
    return np.nansum(table, axis=0) / np.maximum(np.isfinite(table).sum(axis=0), 1)


def _deviation(departures: FloatArray, sizes: FloatArray) -> FloatArray:
    """Return root mean squares, or 0 for columns that vary only by rounding."""
    deviation = np.sqrt(_mean(departures**2))
    return np.where(deviation > 1e-12 * sizes, deviation, 0)


def _start(
    shared: Effects,
    y: FloatArray,
    X: FloatArray,
    names: Sequence[Hashable],
    season: int,
) -> Effect:
    """Return a series' effect with the shared slopes, or none where they lack one."""
    means = _mean(X)
    scales = _deviation(X - means, np.abs(means))
    climate, slopes = np.zeros(len(names)), np.zeros((3, len(names)))
    places = {name: place for place, name in enumerate(shared["names"])}
    for column, name in enumerate(names):
        if name in places and shared["scales"][place := places[name]] > 0:
            if np.isnan(X[:, column]).all():
                means[column] = shared["centres"][place]
            scales[column] = shared["scales"][place]
            slopes[:, column] = shared["slopes"][:, place]
            distance = means[column] - shared["centres"][place]
            climate[column] = distance / shared["spreads"][place]
    level_rows = max(_LEVEL_ROWS, 2 * season)
    first = np.abs(y[np.isfinite(y)][:level_rows])
    return Effect(
        means=means,
        scales=np.where(scales > 0, scales, np.inf),
        climate=np.clip(climate, -_LARGEST, _LARGEST),
        slopes=slopes,
        offsets=np.zeros(len(names)),
        covariance=np.zeros((len(names), len(names))),
        level=float(_mean(first)),
        level_rows=level_rows,
    )


def _terms(effect: Effect, X: FloatArray) -> FloatArray:
    """Return (rows, 3, regressors)."""
    z = (X - effect["means"]) / effect["scales"]
    return np.stack([z, np.minimum(z**2, _LARGEST**2) / 2, z * effect["climate"]], 1)


def _rows(effect: Effect, y: FloatArray, X: FloatArray, season: int) -> FloatArray:
    """Return the terms and then y, without trend and season, as shares of the level."""
    level = levels(effect, y)[:-1, None]
    terms = _terms(effect, X).reshape(len(y), -1)
    table = np.column_stack([(terms - _mean(terms)) * level, y])
    known = np.isfinite(table).all(axis=1)
    times = np.flatnonzero(known)
    if len(times) < 3:
        return table[:0]
    table[~known] = 0
    centred = times - times.mean()
    line = np.outer(centred, centred @ table[times] / (centred @ centred))
    table[times] -= table[times].mean(axis=0) + line
    width = max(_TREND_ROWS, season / 2)
    sums = gaussian_filter1d(np.c_[table, known], width, axis=0, mode="constant")[times]
    table = table[times] - sums[:, :-1] / sums[:, -1:]
    if season > 1:
        places = times % season == np.arange(season)[:, None]
        counts = np.maximum(places.sum(axis=1, keepdims=True), 1)
        table -= (places @ table / counts)[times % season]
    # After a run of zeros, a value is no share of anything.
    usable = level[times, 0] > 0.01 * level.mean()
    return table[usable] / level[times][usable]


def _ridge(design: FloatArray, target: FloatArray, caution: float) -> FloatArray:
    """Return robust coefficients, shrunk the less the more they explain."""
    slopes, weights, unexplained = np.zeros(design.shape[1]), np.ones(len(target)), 1.0
    if not len(target) or np.abs(target).max() < 1e-12:
        return slopes
    for _ in range(_ROUNDS):
        weighted = design.T * weights
        gram = weighted @ design
        penalty = caution * len(slopes) * max(unexplained, 1e-6)
        inverse = np.linalg.inv(gram + penalty * np.eye(len(slopes)))
        slopes = inverse @ (weighted @ target)
        errors = np.abs(target - design @ slopes)
        free = max(1 - np.sum(inverse * gram) / len(target), 1e-3)
        unexplained = min(weights @ errors**2 / (weights @ target**2) / free**2, 1)
        weights = 1 / np.maximum(errors / (_OUTLIER * errors.mean() + 1e-300), 1)
    return slopes
