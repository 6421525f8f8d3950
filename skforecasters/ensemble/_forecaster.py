"""An ensemble whose weights come from a backtest."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
import pandas as pd

from skforecasters.base._forecaster import Forecaster
from skforecasters.base._history import Future, History
from skforecasters.base._intervals import spread_origins
from skforecasters.base._members import (
    FORECASTER,
    as_member,
    fewest_points,
    inherited_tags,
)
from skforecasters.base._missing import interpolate
from skforecasters.base._params import N_JOBS, Integer, Real, Rule
from skforecasters.base._runtime import map_threads
from skforecasters.base._typing import FloatArray, IntArray
from skforecasters.emd import EMDForecaster, EMDTransformer
from skforecasters.ensemble._weights import simplex_weights
from skforecasters.ssa import MSSAForecaster


def _by_name(forecasters: Any) -> dict[str, Any]:
    """Name the members; anything that is not a collection of them gives none."""
    items = (
        list(forecasters.items()) if isinstance(forecasters, Mapping) else forecasters
    )
    named: dict[str, Any] = {}
    counts: Counter[str] = Counter()
    for item in items if isinstance(items, list | tuple) else ():
        name, member = (
            item
            if isinstance(item, tuple) and len(item) == 2
            else (type(item).__name__, item)
        )
        counts[name] += 1
        named[name if counts[name] == 1 else f"{name}_{counts[name]}"] = member
    return named


class _Members(Rule):
    def allows(self, value: Any) -> bool:
        members = _by_name(value).values()
        return bool(members) and all(map(FORECASTER.allows, members))

    def __str__(self) -> str:
        return (
            "a dict or list of 1 or more sktime forecasters or (name, forecaster) pairs"
        )


class BacktestEnsemble(Forecaster):
    """Average forecasters with weights learned from their rolling-origin errors.

    The weights are non-negative, sum to one, are shared by all channels and steps,
    and are shrunk towards equal. A member with over three times the best one's RMSE
    gets none. Members that take regressors get X.

    Parameters
    ----------
    forecasters : list or dict of sktime forecasters, optional
        Plain, or as (name, forecaster) pairs, whose parameters are then
        ``name__parameter``. By default MSSA alone and on empirical modes, named "MSSA"
        and "EMD". Members from other libraries are refitted at each origin and each
        update, as few of them can take in new rows otherwise.
    horizon : int or "auto", default="auto"
        The steps ahead that the backtest scores. "auto" is one season, or 5 if that is
        more, but at most a sixth of the series. If a member needs ``fh`` in ``fit``,
        those steps are scored instead.
    n_origins : int, default=20
        The most origins, which lie in the last third of the series.
    n_refits : int, default=4
        How often this library's members are refitted along the origins; in between
        they are updated.
    shrinkage : float, default=2.0
        The pull towards equal weights, in units of the best member's squared error.
    n_jobs : int, optional
        Threads for the members. It never changes the result.

    Attributes
    ----------
    weights_ : Series
        The weight of each member.
    errors_ : Series
        Each member's RMSE in the backtest, in units of a channel's typical change.

    Examples
    --------
    >>> from sktime.datasets import load_airline
    >>> from sktime.forecasting.naive import NaiveForecaster
    >>> from skforecasters import BacktestEnsemble, MSSAForecaster
    >>> members = {"mssa": MSSAForecaster(), "naive": NaiveForecaster()}
    >>> BacktestEnsemble(members).fit(load_airline()).weights_.idxmax()
    'mssa'
    """

    _tags = {"capability:multivariate": True}
    _parameter_rules = {
        "forecasters": [None, _Members()],
        "horizon": ["auto", Integer(1)],
        "n_origins": [Integer(1)],
        "n_refits": [Integer(1)],
        "shrinkage": [Real(0)],
        "n_jobs": N_JOBS,
    }
    _never_narrows = True  # the later steps have few errors, often small by chance

    def __init__(
        self,
        forecasters: Any = None,
        *,
        horizon: int | str = "auto",
        n_origins: int = 20,
        n_refits: int = 4,
        shrinkage: float = 2.0,
        n_jobs: int | None = None,
    ) -> None:
        self.forecasters = forecasters
        self.horizon = horizon
        self.n_origins = n_origins
        self.n_refits = n_refits
        self.shrinkage = shrinkage
        self.n_jobs = n_jobs
        super().__init__()
        members = [m for m in _by_name(forecasters).values() if FORECASTER.allows(m)]
        gaps = "capability:missing_values"
        takes_gaps = bool(members) and all(member.get_tag(gaps) for member in members)
        self.set_tags(**inherited_tags(members), **{gaps: takes_gaps})

    @classmethod
    def as_published(cls, recommended: bool = False, **params: Any) -> Self:
        """Return the paper's members, weighted by backtest instead of by an expert.

        Parameters
        ----------
        recommended : bool, default=False
            If False, all seven: MSSA alone, and on MEMD, E and LE modes with the
            natural (2d) and the clamped (1d) boundary. If True, the four that the paper
            ends by recommending: MSSA, one MEMD and both LE.
        **params
            Parameters to set on top of that setting.

        Returns
        -------
        BacktestEnsemble

        Examples
        --------
        >>> from skforecasters import BacktestEnsemble
        >>> [name for name, _ in BacktestEnsemble.as_published(True).forecasters]
        ['MSSA', 'MEMD2d', 'LE2d', 'LE1d']
        """
        members = [("MSSA", MSSAForecaster.as_published())]
        for label, method in (
            ("MEMD", "memd"),
            ("E", "envelope"),
            ("LE", "linear_envelope"),
        ):
            for suffix, boundary in (("2d", "natural"), ("1d", "clamped")):
                if not recommended or label + suffix in ("MEMD2d", "LE2d", "LE1d"):
                    modes = EMDTransformer(3, method, boundary)
                    members.append(
                        (label + suffix, EMDForecaster.as_published(decomposer=modes))
                    )
        return cls(**{"forecasters": members, "horizon": 5, **params})

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Return the parameters; if ``deep``, the members and theirs too, by name."""
        params = super().get_params(deep)
        for name, member in _by_name(self.forecasters).items() if deep else ():
            if FORECASTER.allows(member):
                params.setdefault(name, member)
                params |= {f"{name}__{k}": v for k, v in member.get_params().items()}
        return params

    def set_params(self, **params: Any) -> Self:
        """Set parameters; a member's name replaces it, and ``name__x`` sets its x."""
        self.forecasters = params.pop("forecasters", self.forecasters)
        if self.forecasters is None and params.keys() - self._parameter_rules.keys():
            self.forecasters = list(self._templates().items())
        members = _by_name(self.forecasters)
        replaced = {
            name: params.pop(name)
            for name in members
            if name in params and name not in self._parameter_rules
        }
        if any(member is not members[name] for name, member in replaced.items()):
            self.forecasters = list({**members, **replaced}.items())
        super().set_params(**params)
        return self.reset()

    def _templates(self) -> dict[str, Any]:
        return _by_name(self.forecasters) or {
            "MSSA": MSSAForecaster(),
            "EMD": EMDForecaster(),
        }

    def _min_points(self) -> int:
        steps = self._fit_steps
        fewest = max(
            fewest_points(member, steps) for member in self._templates().values()
        )
        return fewest + (1 if steps is None else int(steps[0]))

    def _fit_model(self, history: History) -> None:
        length, steps = len(history), self._fit_steps
        if steps is None:
            season = history.axis.shortest_season()
            automatic = max(min(max(season, 5), length // 6), 1)
            steps = np.arange(
                1, 1 + (automatic if self.horizon == "auto" else int(self.horizon))
            )
        first = max(self._min_points(), 2 * length // 3) - steps[0]
        origins = spread_origins(first, length - steps[0] + 1, self.n_origins)

        def prepare(template: Any) -> tuple[Forecaster, FloatArray]:
            member = as_member(template, history, self._fit_steps)
            visible = _visible(member, history)
            member._fit_history(visible)
            return member, member._backtest(visible, origins, steps, self.n_refits)

        templates = self._templates()
        results = map_threads(prepare, list(templates.values()), self.n_jobs, "Members")
        self._members = [member for member, _ in results]
        errors = np.array([errors for _, errors in results])
        changes = np.abs(np.diff(interpolate(history.y), axis=0)).mean(axis=0)
        scaled = errors / np.where(changes > 0, changes, np.inf)
        cases = scaled.reshape(len(errors), -1)
        self.weights_ = pd.Series(
            simplex_weights(cases, self.shrinkage), list(templates)
        )
        self.errors_ = (pd.DataFrame(cases, list(templates)) ** 2).mean(axis=1) ** 0.5
        # For honest intervals, each half of the origins gets the other half's weights.
        self._tested_steps, self._tested_errors = steps, np.empty(errors.shape[1:])
        halves = slice(None, len(origins) // 2), slice(len(origins) // 2, None)
        for own, other in (halves, halves[::-1]):
            weights = simplex_weights(
                scaled[:, other].reshape(len(errors), -1), self.shrinkage
            )
            self._tested_errors[own] = np.tensordot(weights, errors[:, own], 1)

    def _advance(self, history: History, changed: int) -> None:
        for member, _ in self._active():
            member._history = _visible(member, history)
            member._advance(member._history, changed)

    def _active(self) -> list[tuple[Forecaster, float]]:
        pairs = zip(self._members, self.weights_.to_numpy(), strict=True)
        return [(member, weight) for member, weight in pairs if weight > 0]

    def _forecast(
        self, history: History, steps: IntArray, future: Future
    ) -> FloatArray:
        forecasts = [
            weight
            * member._forecast(
                _visible(member, history), steps, _visible(member, future)
            )
            for member, weight in self._active()
        ]
        return np.sum(forecasts, axis=0)

    def _errors(self, steps: IntArray) -> FloatArray:
        origins, channels = len(self._tested_errors), len(self._history.y_columns)
        errors = np.full((origins, len(steps), channels), np.nan)
        tested = np.isin(steps, self._tested_steps)
        errors[:, tested] = self._tested_errors[:, np.isin(self._tested_steps, steps)]
        return errors

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return the settings that sktime's checks use."""
        from sktime.forecasting.naive import NaiveForecaster

        small = MSSAForecaster(2, 1, difference=0)
        own = [("levels", small), ("changes", MSSAForecaster(3, 1, difference=1))]
        return [
            {"forecasters": own, "n_origins": 6, "n_refits": 2},
            {"forecasters": [small, NaiveForecaster()], "n_origins": 1, "horizon": 2},
        ]


def _visible(member: Forecaster, data: Any) -> Any:
    """Hide X, in a history or its future, from a member that takes none."""
    return data if member.get_tag("capability:exogenous") else data.without_X()
