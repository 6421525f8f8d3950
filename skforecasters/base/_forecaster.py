"""The forecaster that the families build on."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import clone
from sktime.forecasting.base import BaseForecaster, ForecastingHorizon

from skforecasters.base._axis import TimeAxis
from skforecasters.base._checks import check_length, check_order
from skforecasters.base._estimator import EstimatorMixin
from skforecasters.base._history import Future, History
from skforecasters.base._intervals import (
    backtest_origins,
    error_quantiles,
    growth_since,
)
from skforecasters.base._params import check_parameters
from skforecasters.base._runtime import fill_seeds, progress
from skforecasters.base._typing import BoolArray, FloatArray, IntArray


class Forecaster(EstimatorMixin, BaseForecaster):
    """An sktime forecaster whose subclasses see only arrays.

    It keeps the history, checks indexes, values and parameters, handles updates, and
    derives intervals from a backtest. A subclass writes `_min_points`, `_fit_model`
    and `_forecast`; `_advance`, `_errors` and `_quantiles` are optional.
    """

    _tags = {
        "authors": "skforecasters developers",
        "maintainers": "skforecasters developers",
        "y_inner_mtype": "pd.DataFrame",
        "X_inner_mtype": "pd.DataFrame",
        "capability:exogenous": False,
        "capability:categorical_in_X": False,
        "capability:insample": False,
        "capability:pred_int": True,
        "capability:pred_int:insample": False,
        "capability:update": True,
        "requires-fh-in-fit": False,
        "X-y-must-have-same-index": False,  # History aligns X by label
    }

    #: How often the backtest behind the intervals refits, at most.
    _interval_refits: ClassVar[int] = 6
    #: Whether each step's interval is at least as wide as those before it.
    _never_narrows: ClassVar[bool] = False
    #: The estimator that a parameter left at None stands for.
    _default_parts: ClassVar[Mapping[str, Any]] = {}

    _history: History

    def _min_points(self) -> int:
        """Return the fewest rows that can be fitted; ``_fit_steps`` is already set."""
        raise NotImplementedError

    def _fit_model(self, history: History) -> None:
        """Set the fitted attributes. Also called by ``update(update_params=True)``."""
        raise NotImplementedError

    def _forecast(
        self, history: History, steps: IntArray, future: Future
    ) -> FloatArray:
        """Return (steps, channels) from the end of a history, changing no attribute.

        The history may have grown since `_fit_model`: read only its last rows.
        ``steps`` increase, and may be any subset of ``_fit_steps``.
        """
        raise NotImplementedError

    def _advance(self, history: History, changed: int) -> None:
        """Bring any running state up to date; rows from ``changed`` on are new.

        ``changed`` is less than the previous length after a revision or a rewind.
        """

    def _errors(self, steps: IntArray) -> FloatArray:
        """Return out-of-sample errors, (origins, steps, channels), NaN if unknown."""
        history = self._history
        origins = backtest_origins(len(history), self._min_points(), int(steps[-1]))
        origins = origins[origins + steps[0] <= len(history)]
        # The fitted parameters have not seen the rows that updates added since.
        stateless = type(self)._advance is Forecaster._advance
        unseen = (origins >= self._n_fitted) & stateless
        refits = -(-self._interval_refits * np.sum(~unseen) // max(len(origins), 1))
        earlier = self._backtest(history, origins[~unseen], steps, int(refits))
        errors = np.concatenate([earlier, self._walk(history, origins[unseen], steps)])
        levels = self._past_levels()
        if levels is None:
            return errors
        return errors * growth_since(np.where(history.lowest < 0, 0, levels), origins)

    def _past_levels(self) -> FloatArray | None:
        """Return the level after each row, if errors are to grow in step with it."""
        if not self._history.axis.is_yearly:
            return None  # over shorter spans that only makes intervals too wide
        recent = pd.DataFrame(self._history.y).rolling(3, min_periods=1)
        return recent.mean().ffill().bfill().to_numpy()

    def _backtest(
        self, history: History, origins: IntArray, steps: IntArray, refits: int
    ) -> FloatArray:
        """Return the errors of clones, each fitted before a block of the origins."""
        errors = np.full((len(origins), len(steps), len(history.y_columns)), np.nan)
        blocks = np.array_split(np.arange(len(origins)), max(refits, 1))
        for block in progress([b for b in blocks if len(b)], "Backtest"):
            model = self._refitted(history.until(origins[block[0]]))
            if model is not None:
                errors[block] = model._walk(history, origins[block], steps)
        return errors

    def _quantiles(
        self, steps: IntArray, future: Future, alpha: FloatArray
    ) -> FloatArray:
        """Return quantiles of the forecast, (steps, channels, quantiles)."""
        tested = self._fit_steps
        if tested is None or not np.isin(steps, tested).all():
            tested = np.arange(1, steps[-1] + 1)
        spread = error_quantiles(self._errors(tested), tested, alpha, self._history.y)
        if self._never_narrows:
            spread = np.sign(alpha - 0.5) * np.maximum.accumulate(np.abs(spread))
        point = self._forecast(self._history, steps, future)
        return point[:, :, None] + spread[np.searchsorted(tested, steps)]

    def _refitted(self, history: History) -> Self | None:
        """Fit a clone to an earlier history, or return None if that is impossible."""
        # Unseeded refits would give other intervals at every call.
        model = fill_seeds(self.clone(), 0)
        model._fit_steps = self._fit_steps
        try:
            with warnings.catch_warnings(action="ignore"):
                model._fit_history(history)
        except ValueError:
            # Such as a channel with no value yet. The other origins still count.
            return None
        return model

    def _walk(self, history: History, origins: IntArray, steps: IntArray) -> FloatArray:
        """Return errors from origins at or after the end of the rows fitted."""
        errors = np.full((len(origins), len(steps), len(history.y_columns)), np.nan)
        seen = self._n_fitted
        for row, origin in enumerate(origins):
            past = history.until(origin)
            if origin > seen:
                self._advance(past, seen)
                seen = origin
            known = steps[origin + steps <= len(history)]
            future = Future.recorded(history, origin, known[-1])
            forecast = self._forecast(past, known, future)
            errors[row, : len(known)] = history.y[origin - 1 + known] - forecast
        return errors

    def _part(self, name: str) -> Any:
        """Return a parameter's estimator or its default, to be cloned before use."""
        given = getattr(self, name)
        return self._default_parts[name] if given is None else given

    def _fit_history(self, history: History) -> None:
        self._check_observed(history)
        self._history = history
        self._n_fitted = len(history)
        self._fit_model(history)

    def _check_observed(self, history: History) -> None:
        observed = np.isfinite(history.y).sum(axis=0)
        name = "y"
        if observed.min() < len(history):
            name = f"column {history.y_columns[observed.argmin()]!r} of y, NaN aside,"
        check_length(type(self).__name__, name, observed.min(), self._min_points())

    def _blank_channels(self) -> BoolArray | None:
        """Mark the channels, if any, whose forecasts are meant to be NaN."""
        return None

    def _steps(self, fh: ForecastingHorizon, history: History) -> IntArray:
        """Count steps on our axis: sktime's arithmetic fails on some frequencies."""
        labels = fh.to_pandas()
        if isinstance(labels, pd.TimedeltaIndex):
            labels = history.axis.anchor[0] + labels
        elif fh.is_relative:
            return labels.to_numpy(dtype=np.int64)
        return history.axis.locate(labels, "fh") - len(history) + 1

    def _labelled(
        self, values: FloatArray, steps: IntArray, columns: Any
    ) -> pd.DataFrame:
        index = self._history.axis.labels(len(self._history) - 1 + steps)
        blank = self._blank_channels()
        faulty = ~np.isfinite(values if blank is None else values[:, ~blank])
        if faulty.any():
            label = index[np.argwhere(faulty)[0, 0]]
            raise ValueError(
                f"{type(self).__name__} has no finite forecast for {label}. "
                "Try a shorter horizon or a simpler model."
            )
        return pd.DataFrame(values.reshape(len(steps), -1), index, columns, copy=True)

    def _warn_if_exploding(self, values: FloatArray, steps: IntArray) -> None:
        history = self._history
        spread = history.highest - history.lowest + 1e-6 * np.abs(history.highest)
        beyond = np.maximum(values - history.highest, history.lowest - values)
        # A trend may carry on for as long as the horizon lasts.
        allowed = 10 * (1 + steps[:, None] / len(history)) * spread
        exploding = ((beyond > allowed) & (spread > 0)).any(axis=1)
        if exploding.any():
            warnings.warn(
                f"The forecast of {type(self).__name__} explodes: at step "
                f"{steps[exploding.argmax()]} it lies outside the data by more than "
                "ten times their range.",
                RuntimeWarning,
                stacklevel=4,
            )

    # sktime's hooks.

    def set_params(self, **params: Any) -> Self:
        """Set parameters; ``part__x`` also reaches the default of a part left None."""
        for name, default in self._default_parts.items():
            nested = any(key.startswith(f"{name}__") for key in params)
            if nested and params.get(name, getattr(self, name)) is None:
                params[name] = clone(default)
        return super().set_params(**params)

    def _check_X_y(self, X: Any = None, y: Any = None, **options: Any) -> Any:
        # Every public method passes here, before sktime's own, vaguer, index errors.
        check_order(y, "y")
        check_order(X, "X")
        if isinstance(X, pd.DataFrame) and not self.get_tag("capability:exogenous"):
            X = None  # or sktime would refuse NaN in an X that it then discards
        if isinstance(y, pd.Series | pd.DataFrame) and not len(y):
            raise ValueError(f"{type(self).__name__} needs data, but y has 0 points.")
        return super()._check_X_y(X=X, y=y, **options)

    def _set_cutoff_from_y(self, y: Any) -> None:
        if hasattr(self, "_history"):
            return  # _update moves the cutoff once the rows are accepted
        index: Any = getattr(y, "index", None)
        if isinstance(index, pd.RangeIndex) or getattr(index, "freq", None):
            self._set_cutoff(index[-1:])  # sktime's look-up costs more than many fits
        elif isinstance(index, pd.DatetimeIndex) and len(index) > 1:
            axis = TimeAxis.infer(index)
            self._set_cutoff(axis.labels(axis.locate(index)[-1:]))
        else:
            super()._set_cutoff_from_y(y)

    def _check_fh(self, fh: Any, pred_int: bool = False) -> Any:
        # sktime counts steps through periods, which mid-month dates do not have.
        if type(getattr(self._cutoff, "freq", None)) is pd.DateOffset:
            labels = fh.to_pandas() if isinstance(fh, ForecastingHorizon) else fh
            if isinstance(labels, pd.DatetimeIndex):
                fh = TimeAxis.infer(self._cutoff).locate(labels, "fh")
        return super()._check_fh(fh, pred_int)

    def fit_predict(
        self, y: Any, X: Any = None, fh: Any = None, X_pred: Any = None
    ) -> Any:
        """Fit, then predict with ``X_pred``, or with ``X`` if that is None."""
        # sktime's version does not reset a fitted estimator first.
        return self.fit(y, X, fh).predict(X=X if X_pred is None else X_pred)

    def _fit(self, y: pd.DataFrame, X: pd.DataFrame | None, fh: Any) -> Self:
        check_parameters(self)
        history = History(y, X, self.get_tag("capability:missing_values"))
        self._set_cutoff(history.axis.anchor)
        #: The steps to train for; None unless the tag requires-fh-in-fit is set.
        self._fit_steps: IntArray | None = None
        if self.get_tag("requires-fh-in-fit"):
            self._fit_steps = self._steps(fh, history)
        self._fit_history(history)
        return self

    def _update(
        self, y: pd.DataFrame, X: pd.DataFrame | None = None, update_params: bool = True
    ) -> Self:
        history = self._history
        changed = history.extend(y, X, self._min_points())
        self._set_cutoff(history.axis.anchor)
        if update_params:
            self._fit_history(history)
        else:
            self._advance(history, changed)
        return self

    def _predict(self, fh: ForecastingHorizon, X: pd.DataFrame | None) -> pd.DataFrame:
        history = self._history
        steps = self._steps(fh, history)
        values = self._forecast(history, steps, Future.given(history, X))
        forecast = self._labelled(values, steps, history.y_columns)
        self._warn_if_exploding(forecast.to_numpy(), steps)
        return forecast

    def _predict_quantiles(
        self, fh: ForecastingHorizon, X: pd.DataFrame | None, alpha: list[float]
    ) -> pd.DataFrame:
        steps = self._steps(fh, self._history)
        future = Future.given(self._history, X)
        values = self._quantiles(steps, future, np.asarray(alpha, dtype=float))
        columns = self._get_columns(method="predict_quantiles", alpha=alpha)
        return self._labelled(values, steps, columns)
