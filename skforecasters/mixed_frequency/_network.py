"""The sktime wrapper that both networks share."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from skforecasters.base._backtest import Errors
from skforecasters.base._checks import check_length
from skforecasters.base._forecaster import RobustForecaster
from skforecasters.base._future import Future
from skforecasters.base._history import History
from skforecasters.base._intervals import MAX_ORIGINS, IntervalPolicy
from skforecasters.base._params import (
    BOOLEAN,
    RANDOM_STATE,
    Integer,
    ListOf,
    Real,
)
from skforecasters.base._runtime import require, spawn_seeds
from skforecasters.base._typing import FloatArray, IntArray
from skforecasters.base.preparation._chain import Wishes
from skforecasters.mixed_frequency import _clock, _preparation, _scaling
from skforecasters.mixed_frequency._align import lag_groups
from skforecasters.mixed_frequency._linear_path import fit_linear_path, linear_forecast
from skforecasters.mixed_frequency._table import (
    Layout,
    Table,
    iterate,
    network_inputs,
    recent_change,
    spread_out,
)

if TYPE_CHECKING:
    from skforecasters.mixed_frequency._training import Gather

_MAX_HELD_OUT = 4096
_FULL_GAIN = 0.04


class NetworkForecaster(RobustForecaster):
    """Prepares the data, trains a torch module on it and forecasts.

    A subclass writes `_architecture`. The fitted module is stored as numpy arrays, so
    it opens with any version of torch and without its device.
    """

    _tags = {
        "capability:exogenous": True,
        "capability:missing_values": True,
        "capability:random_state": True,
        "property:randomness": "derandomized",
        "requires-fh-in-fit": True,
        "python_dependencies": ["torch", "skorch"],
    }
    _parameter_rules = {
        "window_length": ["auto", Integer(1)],
        "sp": ["auto", Integer(1)],
        "strategy": ["direct", "iterated"],
        "known_future": [None, str, ListOf(str, Integer(), min_length=0)],
        "country": [None, str],
        "calendar": ["cyclic", "ordinal", None],
        "scaling": ["robust", "minmax"],
        "linear_path": [BOOLEAN],
        "half_life": ["auto", None, Real(1)],
        "units": [ListOf(Integer(1))],
        "n_hidden": [Integer(0)],
        "loss": ["absolute", "squared"],
        "alpha": [Real(0)],
        "learning_rate": [Real(0, ends="()")],
        "schedule": ["one_cycle", "plateau"],
        "batch_size": [Integer(2)],
        "max_epochs": [Integer(0)],
        "max_windows": [None, Integer(2)],
        "validation_fraction": [Integer(0), Real(0, 1, "[)")],
        "patience": [None, Integer(1)],
        "device": [str],
        "random_state": RANDOM_STATE,
        "robust": [BOOLEAN],
        "non_negative": [BOOLEAN],
    }
    _published = {
        "window_length": 72,
        "calendar": "ordinal",
        "scaling": "minmax",
        "linear_path": False,
        "half_life": None,
        "n_hidden": 0,
        "loss": "squared",
        "alpha": 1e-5,
        "learning_rate": 0.01,
        "schedule": "plateau",
        "batch_size": 256,
        "max_epochs": 30,
        "max_windows": None,
        "patience": 5,
        "robust": False,
        "non_negative": False,
    }

    _extras = {"torch": "deep", "skorch": "deep"}
    _interval_policy = IntervalPolicy(refits=2)

    def __init__(self) -> None:
        super().__init__()
        if isinstance(self.strategy, str) and self.strategy == "iterated":
            self.set_tags(**{"requires-fh-in-fit": False})

    def _architecture(self, window: int) -> dict[str, Any]:
        """Return the module's kind and those of its arguments that are not shapes."""
        raise NotImplementedError

    def _reads_slow_inputs(self) -> bool:
        return True

    def _wishes(self) -> Wishes:
        lags = bool(self.linear_path)  # the network itself is told the time of day
        return Wishes(lags, lags, False, self.robust, sp=self.sp, country=self.country)

    # Fitting.

    def _trained_steps(self) -> IntArray:
        return np.ones(1, np.int64) if self._fit_steps is None else self._fit_steps

    def _min_points(self) -> int:
        window = 1 if self.window_length == "auto" else self.window_length
        return int(window + self._trained_steps()[-1] + _preparation.MIN_WINDOWS - 1)

    def _fit_model(self, history: History) -> None:
        if not (self.max_epochs or self.linear_path):
            raise ValueError(
                f"{type(self).__name__}: max_epochs must be at least 1 without the "
                "linear path, but got 0."
            )
        robust = self.scaling == "robust"
        self._scale = _scaling.fit_scale(np.hstack([history.y, history.X]), robust)
        layout = self._lay_out(history)
        no_rows = np.empty((0, len(history.X_columns)))
        table, calendar_names = self._table(history, layout, 0, no_rows)
        observed = _scaling.to_scaled(history.y, self._scale[:, :1], robust)[:, 0]
        origins, n_training, n_before = _preparation.split(
            type(self).__name__, observed, layout, self.validation_fraction
        )
        changes = recent_change(table, layout, spread_out(origins, 1000))
        usual = max(np.median(changes), changes.mean() / 4, 1e-6)
        layout = layout._replace(usual_spread=float(usual))

        weights = np.ones(len(origins))
        if self.half_life is not None:
            half_life = len(history) / 2 if self.half_life == "auto" else self.half_life
            weights = 0.5 ** np.minimum((origins[-1] - origins) / half_life, 100)
        linear = self._coef = self._held_out_coef = None
        if self.linear_path:
            data, absolute = (table, layout, observed), self.loss == "absolute"
            self._coef = self._held_out_coef = fit_linear_path(
                *data, origins, weights, absolute
            )
            if n_before < len(origins):
                # Early stopping and intervals need errors that nothing was fitted to.
                self._held_out_coef = fit_linear_path(
                    *data, origins[:n_training], weights[:n_training], absolute
                )
            linear = linear_forecast(table, layout, origins, self._held_out_coef)

        def gather(numbers: IntArray) -> tuple[dict[str, FloatArray], FloatArray]:
            chosen = origins[numbers]
            start = None if linear is None else linear[numbers]
            inputs, offset, unit = network_inputs(table, layout, chosen, start)
            return inputs, (
                observed[chosen[:, None] + layout.steps - 1] - offset
            ) / unit

        self._train(gather, layout, weights, n_training, n_before)
        self._layout = layout._asdict()
        self._first_unseen = int(np.r_[origins, len(history)][n_before])
        self.sp_, self.window_length_ = layout.sp, layout.window
        names = [*history.y_columns, *history.X_columns, "holiday"]
        fast = [names[column] for column in (0, *layout.past, *layout.known)]
        self.feature_names_ = [*fast, *calendar_names]

    def _lay_out(self, history: History) -> Layout:
        """Choose the windows, and sort the columns by how they are read."""
        steps = self._trained_steps()
        room = len(history) - int(np.isfinite(history.y).argmax()) - int(steps[-1]) + 1
        sp, n_cycles, week = _preparation.seasons(history, self.sp, room)
        window = self.window_length
        if window == "auto":
            window = _preparation.auto_window(sp, week, room)
        owner, columns = type(self).__name__, history.X_columns
        known = _preparation.known_columns(owner, history, self.known_future)
        past = [column for column in lag_groups(columns)[1] if column not in known]
        branches = []
        if self._reads_slow_inputs():
            branches = _preparation.slow_branches(history, known)
        self._known_columns = list(known)
        self.slow_groups_ = [list(branch) for branch in branches]
        if self.country is not None:
            # The holiday flag follows the columns of X.
            (past if self.calendar == "ordinal" else known).append(len(columns))
        return Layout(
            steps=steps,
            window=int(window),
            sp=sp,
            n_cycles=n_cycles if self.linear_path or self.scaling == "robust" else 1,
            week=week,
            annual=_clock.has_annual_cycle(history.axis, len(history)),
            days_off=self.calendar != "ordinal",
            past=[column + 1 for column in past],
            known=[column + 1 for column in known],
            slow=[np.array(list(branch.values())) + 1 for branch in branches],
            relative=self.scaling == "robust",
            usual_spread=1.0,
        )

    def _train(
        self,
        gather: Gather,
        layout: Layout,
        weights: FloatArray,
        n_training: int,
        n_before: int,
    ) -> None:
        from skforecasters.mixed_frequency import _modules, _training

        recipe = _training.Recipe(*(getattr(self, n) for n in _training.Recipe._fields))
        device = _training.check_device(type(self).__name__, self.device)
        shapes = {name: a.shape[1:] for name, a in gather(np.arange(1))[0].items()}
        architecture = self._architecture(layout.window) | {
            "shapes": shapes,
            "units": [int(width) for width in self.units],
            "n_steps": len(layout.steps),
            "n_hidden": int(self.n_hidden),
        }
        weight_seed, order_seed = spawn_seeds(self.random_state, 2)
        module = _modules.initialised(architecture, weight_seed, self.linear_path)
        count = min(n_training, self.max_windows or n_training)
        training = _training.Windows(
            gather, np.arange(n_training), weights[:n_training], count, order_seed
        )
        numbers = spread_out(np.arange(n_before, len(weights)), _MAX_HELD_OUT)
        held_out = None
        if len(numbers):
            held_out = _training.Windows(
                gather, numbers, np.ones(len(numbers)), len(numbers)
            )
        trained, curve, best_epoch = _training.train(
            module, training, held_out, recipe._replace(device=device)
        )
        if self.max_epochs and not (
            best_epoch and np.isfinite(curve[best_epoch - 1, 0])
        ):
            raise ValueError(
                f"{type(self).__name__}: training diverged with learning_rate="
                f"{self.learning_rate}. Lower it."
            )
        self.network_weight_ = 1.0
        if self.linear_path and best_epoch:
            # A correction that gains little in validation is mostly noise.
            gain = _FULL_GAIN / 2
            if held_out is not None:
                uncorrected = held_out.loss_of_zero(self.loss) + 1e-30
                gain = 1 - curve[best_epoch - 1, 1] / uncorrected
            self.network_weight_ = float(np.clip(gain / _FULL_GAIN, 0.2, 1))
        self._module_arguments: dict[str, Any] = architecture
        self._weights = trained
        self.best_epoch_ = best_epoch
        self.training_curve_ = pd.DataFrame(
            curve,
            pd.RangeIndex(1, len(curve) + 1, name="epoch"),
            ["training", "validation", "learning_rate"],
        )

    def _table(
        self, history: History, layout: Layout, start: int, ahead: FloatArray
    ) -> tuple[Table, list[str]]:
        values = _preparation.scaled_rows(
            history, start, ahead, self._scale, self.scaling == "robust", layout.sp
        )
        return _preparation.make_table(
            history, start, values, layout, self.calendar, self.country
        )

    # Forecasting.

    def _forecast(
        self, history: History, steps: IntArray, future: Future
    ) -> FloatArray:
        self._check_steps(steps)
        needed = steps if self._fit_steps is not None else np.arange(1, steps[-1] + 1)
        ahead = self._unknown_rows(history, steps)
        ahead[needed[:, None] - 1, self._known_columns] = future.rows(
            needed, self._known_columns
        )
        origin = np.array([len(history)])
        return self._forecasts(history, origin, steps, ahead, self._coef).T

    def _check_steps(self, steps: IntArray) -> None:
        if self._fit_steps is not None and not np.isin(steps, self._fit_steps).all():
            raise ValueError(
                f"{type(self).__name__} was trained for the steps "
                f"{self._fit_steps.tolist()}, but got {steps.tolist()}. Fit with a "
                "relative fh, or set strategy='iterated'."
            )

    def _unknown_rows(self, history: History, steps: IntArray) -> FloatArray:
        count = max(steps[-1], self._layout["steps"][-1])
        return np.full((count, len(history.X_columns)), np.nan)

    def _latest(
        self, history: History, origins: IntArray, ahead: FloatArray
    ) -> tuple[Table, Layout, IntArray]:
        """Return the table that some origins need, and their rows in it."""
        layout = Layout(**self._layout)
        check_length(type(self).__name__, "y", origins[0], layout.context)
        # The extra seasons fill gaps at the top of the window.
        start = max(int(origins[0]) - layout.context - 7 * layout.sp, 0)
        return self._table(history, layout, start, ahead)[0], layout, origins - start

    def _forecasts(
        self,
        history: History,
        origins: IntArray,
        steps: IntArray,
        ahead: FloatArray,
        coef: FloatArray | None,
    ) -> FloatArray:
        """Return (origins, steps) in the units of y."""
        require("torch", "deep")
        from skforecasters.mixed_frequency import _modules

        module = _modules.restored(self._module_arguments, self._weights)
        table, layout, origins = self._latest(history, origins, ahead)

        def at_once(table: Table, origins: IntArray) -> FloatArray:
            linear = (
                None if coef is None else linear_forecast(table, layout, origins, coef)
            )
            inputs, offset, unit = network_inputs(table, layout, origins, linear)
            return offset + self.network_weight_ * unit * _modules.run(module, inputs)

        if self._fit_steps is not None:
            scaled = at_once(table, origins)[:, np.searchsorted(layout.steps, steps)]
        else:
            scaled = iterate(table, layout, origins, int(steps[-1]), at_once)[
                :, steps - 1
            ]
        return _scaling.from_scaled(scaled, self._scale, self.scaling == "robust")

    def _one_step_fitted(self, history: History, rows: IntArray) -> FloatArray:
        values, one = np.full((len(rows), 1), np.nan), np.ones(1, dtype=np.int64)
        late = np.flatnonzero(rows >= Layout(**self._layout).context)
        ahead = self._unknown_rows(history, one)
        for start in range(0, len(late), _MAX_HELD_OUT):
            part = late[start : start + _MAX_HELD_OUT]
            values[part] = self._forecasts(history, rows[part], one, ahead, self._coef)
        return values

    def _errors(self, steps: IntArray) -> Errors:
        """Use the validation stretch and the rows added since, not new networks."""
        history = self._history
        self._check_steps(steps)
        reach = int(steps[-1]) + MAX_ORIGINS * self.sp_
        first = max(self._first_unseen, len(history) - reach)
        origins = np.arange(len(history) - steps[0], first - 1, -1)
        if len(origins) < 3:
            return super()._errors(steps)
        # Errors depend on the hour of issue, so keep to that hour if there are enough.
        alike = origins[(len(history) - origins) % self.sp_ == 0]
        origins = alike[:MAX_ORIGINS] if len(alike) >= 30 else origins
        origins = spread_out(origins, MAX_ORIGINS)[::-1]
        ahead = self._unknown_rows(history, steps)
        dates = origins[:, None] + steps - 1
        errors = history.y[np.minimum(dates, len(history) - 1), 0]
        errors[dates >= len(history)] = np.nan
        later = origins >= self._n_fitted
        for rows, coef in ((~later, self._held_out_coef), (later, self._coef)):
            if rows.any():
                errors[rows] -= self._forecasts(
                    history, origins[rows], steps, ahead, coef
                )
        return Errors(origins, errors[..., None])
