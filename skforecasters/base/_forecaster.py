"""The forecaster that the families build on."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, ClassVar

import numpy as np

from skforecasters.base._backtest import Errors, backtest
from skforecasters.base._checks import check_length
from skforecasters.base._demands import demanding_parameters
from skforecasters.base._distribution import Distribution
from skforecasters.base._estimator import State, twin
from skforecasters.base._history import Future, History
from skforecasters.base._interface import ForecasterInterface
from skforecasters.base._intervals import (
    IntervalPolicy,
    Kept,
    Spread,
    error_spread,
    recent_levels,
)
from skforecasters.base._members import DirectMember, Member
from skforecasters.base._process import warn
from skforecasters.base._typing import FloatArray, IntArray


class Forecaster(ForecasterInterface):
    """An sktime forecaster whose subclasses see only arrays.

    It keeps the history, handles updates, and derives intervals from a backtest. A
    subclass writes `_min_points`, `_fit_model` and `_forecast`; the other hooks are
    optional. A hook binds attributes anew and never changes their values in place,
    which is what lets a failed call be undone.
    """

    _interval_policy: ClassVar[IntervalPolicy] = IntervalPolicy()

    # The hooks.

    def _fit_model(self, history: History) -> None:
        """Set the fitted attributes. Also called by ``update(update_params=True)``."""
        raise NotImplementedError

    def _forecast(
        self, history: History, steps: IntArray, future: Future
    ) -> FloatArray:
        """Return (steps, channels) from the end of a history, changing no attribute.

        It is the history that `_fit_model` or `_advance` last had: read only its end.
        ``steps`` increase, and may be any subset of ``_fit_steps``.
        """
        raise NotImplementedError

    def _advance(self, history: History, changed: int) -> None:
        """Bring any running state up to date; rows from ``changed`` on are new.

        ``changed`` is less than the previous length after a revision or a rewind.
        """

    def _check_values(self, history: History, start: int) -> None:
        """Refuse values from a row on that the model cannot take."""

    def _errors(self, steps: IntArray) -> Errors:
        """Return out-of-sample errors at these steps."""
        history, policy = self._history, self._interval_policy
        origins = policy.origins(len(history), self._min_points(), steps)
        # The fitted parameters have not seen the rows that updates added since.
        stateless = type(self)._advance is Forecaster._advance
        unseen = (origins >= self._n_fitted) & stateless
        refits = -(-policy.refits * np.sum(~unseen) // max(len(origins), 1))
        early = backtest(self._refitted, history, origins[~unseen], steps, int(refits))
        late = backtest(self._rewound, history, origins[unseen], steps, 1)
        values = np.concatenate([early.values, late.values])
        return Errors(origins, values, early.failures + late.failures)

    def _refitted(self, history: History) -> Member | None:
        """Fit a copy to an earlier history, or return None to pass that one over."""
        return DirectMember(self, self._fit_steps).seeded().fit(history)

    def _past_levels(self) -> FloatArray | None:
        """Return the level after each row, if errors are to grow in step with it."""
        return recent_levels(self._history)

    def _distribution(self, steps: IntArray, future: Future) -> Distribution:
        """Return the distribution of the forecast."""
        point = self._forecast(self._history, steps, future)
        return Distribution(point[..., None] + self._error_spread(steps))

    # What the interface and the members call.

    def _fit_history(self, history: History) -> None:
        self._check_observed(history)
        self._history, self._n_fitted, self._kept = history, len(history), Kept()
        self._fit_model(history)

    def _move_to(self, history: History, changed: int) -> None:
        self._check_values(history, changed)
        self._history, self._kept = history, Kept()
        self._cutoff = history.axis.anchor
        self._advance(history, changed)

    def _point(self, steps: IntArray, future: Future) -> FloatArray:
        return self._forecast(self._history, steps, future)

    def _law(self, steps: IntArray, future: Future) -> Distribution:
        return self._distribution(steps, future)

    def _owned(self) -> Iterable[Any]:
        fitted = "_history" in vars(self)
        return [self._history] if fitted else super()._owned()

    def __setstate__(self, state: State) -> None:
        super().__setstate__(state)
        if "_history" in vars(self):
            self._kept = Kept()

    # Helpers.

    def _rewound(self, history: History) -> Member:
        return DirectMember.around(twin(self, _history=history))

    def _error_spread(self, steps: IntArray) -> FloatArray:
        """Return the quantiles of the coming errors, (steps, channels, levels)."""
        tested = self._fit_steps
        if tested is None or not np.isin(steps, tested).all():
            tested = np.arange(1, steps[-1] + 1)

        def compute() -> Spread:
            errors, levels = self._errors(tested), self._past_levels()
            policy = self._interval_policy
            return error_spread(errors, tested, self._history, policy, levels)

        spread = self._kept.get(tested.tobytes(), compute)
        for note in spread.notes:
            warn(f"{type(self).__name__}: {note}")
        return spread.table[np.searchsorted(tested, steps)]

    def _check_length(self, name: str, length: int) -> None:
        if length < (minimum := self._min_points()):
            cause = demanding_parameters(self)
            check_length(type(self).__name__, name, length, minimum, cause)

    def _check_observed(self, history: History) -> None:
        observed = np.isfinite(history.y).sum(axis=0)
        name = "y"
        if observed.min() < len(history):
            name = f"column {history.y_columns[observed.argmin()]!r} of y, NaN aside,"
        self._check_length(name, observed.min())
