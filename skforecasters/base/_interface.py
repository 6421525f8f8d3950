"""Where our forecasters meet sktime: labels and frames in, arrays out, and back."""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import clone
from sktime.forecasting.base import BaseForecaster, ForecastingHorizon

from skforecasters.base._atomic import atomic, atomic_with_parts
from skforecasters.base._axis import TimeAxis
from skforecasters.base._checks import check_order
from skforecasters.base._distribution import Distribution
from skforecasters.base._estimator import EstimatorMixin
from skforecasters.base._history import Future, History
from skforecasters.base._panel import call_each
from skforecasters.base._params import check_parameters
from skforecasters.base._proba import ForecastDistribution
from skforecasters.base._process import warn
from skforecasters.base._typing import BoolArray, FloatArray, IntArray

_HOOKS = ("fit", "_fit", "update", "_update", "predict", "_predict")


@lru_cache(maxsize=16)
def _product(*levels: tuple[Any, ...]) -> pd.MultiIndex:
    """Return columns, which take longer to build than most forecasts."""
    return pd.MultiIndex.from_product([list(level) for level in levels])


class ForecasterInterface(EstimatorMixin, BaseForecaster):
    """sktime's methods and hooks, written in terms of five methods on arrays."""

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

    #: The estimator that a parameter left at None stands for.
    _default_parts: ClassVar[Mapping[str, Any]] = {}

    _history: History
    #: The steps to train for; None unless the tag requires-fh-in-fit is set.
    _fit_steps: IntArray | None

    def _min_points(self) -> int:
        """Return the fewest rows that can be fitted; ``_fit_steps`` is already set."""
        raise NotImplementedError

    def _fit_history(self, history: History) -> None:
        """Fit to a history, and keep it."""
        raise NotImplementedError

    def _move_to(self, history: History, changed: int) -> None:
        """Keep the parameters and take a history that is new from a row on."""
        raise NotImplementedError

    def _point(self, steps: IntArray, future: Future) -> FloatArray:
        """Return the forecast, (steps, channels)."""
        raise NotImplementedError

    def _law(self, steps: IntArray, future: Future) -> Distribution:
        """Return the forecast's distribution."""
        raise NotImplementedError

    def _part(self, name: str) -> Any:
        """Return a parameter's estimator or its default, to be cloned before use."""
        given = getattr(self, name)
        return self._default_parts[name] if given is None else given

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
            warn(
                f"The forecast of {type(self).__name__} explodes: at step "
                f"{steps[exploding.argmax()]} it lies outside the data by more than "
                "ten times their range.",
                RuntimeWarning,
            )

    # As a member of a composite.

    @classmethod
    def _has_our_hooks(cls) -> bool:
        """Tell whether the methods on arrays do all that the public ones would."""
        return all(getattr(cls, n) is getattr(ForecasterInterface, n) for n in _HOOKS)

    def _show_as_fitted(self) -> None:
        """Set what sktime's ``fit`` would have, after a fit to arrays."""
        columns = self._history.y_columns
        single = len(columns) == 1
        self._state, self._is_vectorized = "fitted", False
        self._cutoff = self._history.axis.anchor
        self._y_mtype_last_seen = mtype = "pd.Series" if single else "pd.DataFrame"
        self._y_metadata = {"mtype": mtype, "feature_names": list(columns)}
        self._converter_store_y = {"name": columns[0] or None} if single else {}
        if self._fit_steps is not None:
            self._fh = ForecastingHorizon(self._fit_steps)

    # sktime's public methods, each all or nothing.

    fit = atomic(BaseForecaster.fit)
    predict = atomic(BaseForecaster.predict)
    predict_interval = atomic(BaseForecaster.predict_interval)
    predict_quantiles = atomic(BaseForecaster.predict_quantiles)
    predict_var = atomic(BaseForecaster.predict_var)
    predict_proba = atomic(BaseForecaster.predict_proba)
    predict_residuals = atomic(BaseForecaster.predict_residuals)
    update = atomic_with_parts(BaseForecaster.update)
    update_predict = atomic_with_parts(BaseForecaster.update_predict)
    update_predict_single = atomic_with_parts(BaseForecaster.update_predict_single)

    @atomic
    def fit_predict(
        self, y: Any, X: Any = None, fh: Any = None, X_pred: Any = None
    ) -> Any:
        """Fit, then predict with ``X_pred``, or with ``X`` if that is None."""
        # sktime's version does not reset a fitted estimator first.
        return self.fit(y, X, fh).predict(X=X if X_pred is None else X_pred)

    def set_params(self, **params: Any) -> Self:
        """Set parameters; ``part__x`` also reaches the default of a part left None."""
        for name, default in self._default_parts.items():
            nested = any(key.startswith(f"{name}__") for key in params)
            if nested and params.get(name, getattr(self, name)) is None:
                params[name] = clone(default)
        return super().set_params(**params)

    # sktime's hooks.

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

    def _vectorize(
        self, methodname: str, y: Any = None, X: Any = (None, None), **options: Any
    ) -> Any:
        if methodname == "fit":
            self._y_schema = y[1]
            names = dict.fromkeys(["rowname_default", "colname_default"], "forecasters")
            self.forecasters_ = self._y_schema.vectorize_est(self, "clone", **names)
        if methodname == "update_predict_single":
            self._vectorize("update", y, X, update_params=options.pop("update_params"))
            return self._vectorize("predict", X=X, **options)
        outcomes = call_each(self, methodname, y, X, options).values()
        table = self.forecasters_
        if y is not None:
            cells = np.fromiter((model for model, _ in outcomes), object, table.size)
            cells = cells.reshape(table.shape)
            self.forecasters_ = pd.DataFrame(cells, table.index, table.columns)
            return self
        wide = table.shape[1] > 1
        joined = self._y_schema.reconstruct(
            [result for _, result in outcomes],
            col_multiindex="multiindex" if wide else "none",
        )
        return joined.droplevel(1, axis=1) if wide else joined

    def _get_columns(self, method: str = "predict", **levels: Any) -> Any:
        if method not in ("predict_interval", "predict_quantiles"):
            return super()._get_columns(method)
        names = tuple(self._get_varnames())
        if method == "predict_quantiles":
            return _product(names, tuple(levels["alpha"])).copy()
        return _product(names, tuple(levels["coverage"]), ("lower", "upper")).copy()

    def _fit(self, y: pd.DataFrame, X: pd.DataFrame | None, fh: Any) -> Self:
        check_parameters(self)
        history = History(y, X, self.get_tag("capability:missing_values"))
        self._set_cutoff(history.axis.anchor)
        self._fit_steps = None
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
            self._move_to(history, changed)
        return self

    def _predict(self, fh: ForecastingHorizon, X: pd.DataFrame | None) -> pd.DataFrame:
        history = self._history
        steps = self._steps(fh, history)
        values = self._point(steps, Future.given(history, X))
        forecast = self._labelled(values, steps, history.y_columns)
        self._warn_if_exploding(forecast.to_numpy(), steps)
        return forecast

    def _ask(self, fh: Any, X: pd.DataFrame | None) -> tuple[IntArray, Distribution]:
        steps = self._steps(fh, self._history)
        return steps, self._law(steps, Future.given(self._history, X))

    def _predict_quantiles(
        self, fh: ForecastingHorizon, X: pd.DataFrame | None, alpha: list[float]
    ) -> pd.DataFrame:
        steps, law = self._ask(fh, X)
        values = law.quantiles(np.asarray(alpha, dtype=float))
        columns = self._get_columns(method="predict_quantiles", alpha=alpha)
        return self._labelled(values, steps, columns)

    def _predict_var(
        self, fh: ForecastingHorizon, X: pd.DataFrame | None = None, cov: bool = False
    ) -> pd.DataFrame:
        steps, law = self._ask(fh, X)
        variance = law.variance()
        frame = self._labelled(variance, steps, self._history.y_columns)
        if not cov or law.paths is None:
            return frame
        matrix = np.corrcoef(law.paths) * np.sqrt(np.outer(variance, variance))
        columns = pd.MultiIndex.from_product([frame.columns, frame.index])
        return self._labelled(matrix, steps, columns)

    def _predict_proba(
        self, fh: ForecastingHorizon, X: pd.DataFrame | None, marginal: bool = True
    ) -> ForecastDistribution:
        steps, law = self._ask(fh, X)
        variance = self._labelled(law.variance(), steps, self._history.y_columns)
        return ForecastDistribution(
            law.table.copy(), variance.to_numpy(), variance.index, variance.columns
        )
