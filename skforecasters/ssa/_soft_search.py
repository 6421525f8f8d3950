"""The default: many softly shrunk candidates, weighted by rolling-origin error."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from skforecasters.base._typing import FloatArray
from skforecasters.ssa._backtest import Backtest, Mixture
from skforecasters.ssa._soft import (
    SoftModel,
    View,
    backtest_recurrence,
    centred,
    differencing_polynomial,
    soft_recurrence,
)
from skforecasters.ssa._spectrum import lag_covariance

_LONGEST_WINDOW = 201


class _Candidate(NamedTuple):
    view: View
    recurrence: FloatArray
    means: FloatArray
    eigenvalues: FloatArray
    floor: float
    error: float

    def describe(self, weight: float) -> dict[str, Any]:
        kept = 1 - self.floor / np.maximum(self.eigenvalues, self.floor)
        return {
            "window_length": len(self.eigenvalues),
            "rank": float(kept.sum()),
            "difference": self.view.lags,
            "log": self.view.log,
            "seasonal_means": self.view.period if self.view.period > 1 else 0,
            "drift": bool(self.view.lags) and self.view.drift,
            "error": self.error,
            "weight": weight,
        }


def soft_search(
    y: FloatArray,
    first: int,
    seasons: Sequence[int],
    window: int | None,
    difference: int | None,
    center: bool,
    logs: Sequence[bool],
) -> Mixture:
    """Search what is None; ``first`` is the row number of y[0], for seasonal phase."""
    earliest = (window or 2) + max(difference or 0, 1) + 1
    backtest = Backtest(y, earliest, min(seasons, default=1), 40)
    shortest = backtest.origins[0]
    candidates: list[_Candidate] = []
    for view in _views(shortest, seasons, difference, center, logs):
        rows = shortest - sum(view.lags)
        windows = [window] if window else _windows(view, rows, y.shape[1], seasons)
        candidates += _try_view(
            y, first, view, [w for w in windows if w <= rows], backtest
        )
    weights = backtest.weigh([candidate.error for candidate in candidates])
    order = np.argsort(-weights, kind="stable")[: np.count_nonzero(weights)]
    kept = [(candidates[i], float(weights[i])) for i in order]
    if False in logs and all(candidate.view.log for candidate, _ in kept):
        # A reserve, for when an update brings a value that has no logarithm.
        kept.append(
            (
                min((c for c in candidates if not c.view.log), key=lambda c: c.error),
                1e-16,
            )
        )
    by_view: dict[View, list[tuple[_Candidate, float]]] = {}
    for candidate, weight in kept:
        by_view.setdefault(candidate.view, []).append((candidate, weight))
    extremes = y.max(axis=0), np.abs(np.diff(y, axis=0)).max(axis=0)
    return Mixture(
        [_merge(members, extremes) for members in by_view.values()],
        np.array(
            [sum(weight for _, weight in members) for members in by_view.values()]
        ),
        [candidate.describe(weight) for candidate, weight in kept],
        np.sqrt(np.maximum(kept[0][0].eigenvalues[::-1], 0)),
    )


def _views(
    length: int,
    seasons: Sequence[int],
    difference: int | None,
    center: bool,
    logs: Sequence[bool],
) -> Iterator[View]:
    periods = [1, *(s for s in seasons if length >= 1.5 * s + 2)] if center else [0]
    orders = (0, 1) if difference is None else (difference,)
    for log, order, period in product(logs, orders, periods):
        yield View(log, (1,) * order, period, drift=center and not order)
        # A drift in logarithms is exponential growth, which seldom lasts.
        if center and order and not log:
            yield View(log, (1,) * order, period, drift=True)
    if difference is None:
        for log, season in product(logs, seasons):
            if length >= season + 6:
                yield View(log, (season,), 0, drift=False)


def _windows(view: View, rows: int, channels: int, seasons: Sequence[int]) -> list[int]:
    lengths = {3, 5, 9, 17}
    if not seasons:
        lengths |= {33, 65}  # to find cycles that the index does not tell of
    elif view.period <= 1:
        lengths |= {k * s + 1 for s in seasons for k in (1, 2)}
    longest = min(_LONGEST_WINDOW, rows / 1.5, (rows + 1) / (1 + 2 / np.sqrt(channels)))
    return [2, *sorted(length for length in lengths if length <= longest)]


def _try_view(
    y: FloatArray, first: int, view: View, windows: list[int], backtest: Backtest
) -> Iterator[_Candidate]:
    """Fit each window before each half of the origins, and then to all of y."""
    x = z = np.array(np.log(y.T) if view.log else y.T, order="C")
    for lag in view.lags:
        z = z[:, lag:] - z[:, :-lag]
    differencing, lost = differencing_polynomial(view.lags), sum(view.lags)
    origins, half = backtest.origins, len(backtest.origins) // 2
    blocks = slice(0, half), slice(half, None)
    samples, means = zip(
        *(
            centred(z[:, : stop - lost].copy(), first + lost, view.period, view.drift)
            for stop in (origins[0], origins[half], len(y))
        ),
        strict=True,
    )
    forecasts = np.empty((len(origins), backtest.horizon, y.shape[1]))
    for window in windows:
        values, vectors = np.linalg.eigh([lag_covariance(s, window) for s in samples])
        # The noise level is taken as the smallest eigenvalue, then as the median.
        medians = (values[:, window // 2] + values[:, (window - 1) // 2]) / 2
        for floors in np.maximum(
            [values[:, 0], medians], 1e-14 * values[:, -1] + 1e-30
        ):
            recurrences = list(map(soft_recurrence, values, vectors, floors))
            for i, block in enumerate(blocks):
                model = differencing, recurrences[i], means[i]
                backtest_recurrence(x, origins[block], first, *model, forecasts[block])
            error = backtest.score(
                np.exp(np.minimum(forecasts, 700)) if view.log else forecasts
            )
            yield _Candidate(
                view, recurrences[2], means[2], values[2], floors[2], error
            )


def _merge(
    members: list[tuple[_Candidate, float]], extremes: tuple[FloatArray, FloatArray]
) -> SoftModel:
    recurrences = np.zeros((len(members), max(len(c.recurrence) for c, _ in members)))
    for row, (candidate, _) in zip(recurrences, members, strict=True):
        row[: len(candidate.recurrence)] = candidate.recurrence
    weights = np.array([weight for _, weight in members])
    view, means = members[0][0].view, members[0][0].means
    differencing = differencing_polynomial(view.lags)
    return SoftModel(
        view.log, differencing, recurrences, weights / weights.sum(), means, *extremes
    )
