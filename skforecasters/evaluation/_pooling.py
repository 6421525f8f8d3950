"""Backtesting a model that learns across series, on the panel as of each origin."""

from __future__ import annotations

import time
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skforecasters.evaluation._backtest import Outcome, Task, describe, forecast_fold
from skforecasters.evaluation._splitting import SplitSeries


class Origin(NamedTuple):
    """The dates to train on, and the folds that end there with their series' keys."""

    first: Any  # None for all that came before
    cutoff: Any
    targets: list[tuple[Hashable, Task]]


class PanelTask(NamedTuple):
    """Origins that one model walks through, fitted at the first and then updated."""

    forecaster: Any
    panel: Sequence[SplitSeries]
    origins: list[Origin]


def learns_across_series(model: Any) -> bool:
    """Tell a model that must be given a panel whole."""
    return getattr(model, "_learns_across_series", False)


def by_origin(targets: Sequence[tuple[Hashable, Task]]) -> list[Origin]:
    """Group tasks of one fold by their dates, earliest cutoff first."""
    groups: dict[tuple[Any, Any], Origin] = {}
    for key, task in targets:
        (fold,), index = task.folds, task.y.index
        dates = index[fold.start] if fold.start else None, index[fold.stop - 1]
        groups.setdefault(dates, Origin(*dates, [])).targets.append((key, task))
    return sorted(groups.values(), key=lambda origin: origin.cutoff)


def run_panel_task(task: PanelTask) -> list[Outcome]:
    """Return an outcome per target, in order; a failure is returned, not raised."""
    outcomes, model = [], None
    horizons = [t.folds[0].steps for origin in task.origins for _, t in origin.targets]
    steps = np.unique(np.concatenate(horizons))
    for origin in task.origins:
        started, failure = time.perf_counter(), ""
        try:
            y, X = _as_of(task.panel, origin)
            if model is None:
                model = task.forecaster.clone().fit(y, X, steps)
            else:
                model.update(y, X, update_params=False)
        except Exception as error:
            failure = describe(error)
        share = (time.perf_counter() - started) / len(origin.targets)
        for key, target in origin.targets:
            found = Outcome([], 0, failure) if failure else _outcome(model, key, target)
            outcomes.append(found._replace(seconds=found.seconds + share))
    return outcomes


def _as_of(
    panel: Sequence[SplitSeries], origin: Origin
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """Return y and X with no row of any series after the cutoff."""
    dates = slice(origin.first, origin.cutoff)
    begun = [s for s in panel if s.y.loc[dates].notna().any().all()]
    y = pd.concat({s.key: s.y.loc[dates] for s in begun})
    X = {s.key: s.X.loc[dates] for s in begun if s.X is not None}
    return y, pd.concat(X) if X else None


def _outcome(model: Any, key: Hashable, task: Task) -> Outcome:
    """Ask one series' models alone: the others may have ended, and lack later X."""
    started = time.perf_counter()
    try:
        parts = [
            forecast_fold(own, task._replace(y=task.y.iloc[:, [column]]), task.folds[0])
            for column, own in enumerate(model.forecasters_.loc[[key]].iloc[0])
        ]
    except Exception as error:
        return Outcome([], time.perf_counter() - started, describe(error))
    values = np.hstack([found for found, _ in parts])
    return Outcome([values], time.perf_counter() - started, note=parts[0][1])
