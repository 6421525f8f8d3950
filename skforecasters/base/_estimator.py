"""What every estimator has, whichever framework it belongs to."""

import copy
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Self

from skforecasters.base._params import Rules

State = dict[str, Any]


class EstimatorMixin:
    """Parameter rules, the published setting and versioned pickles.

    When a release changes what a class stores, it raises ``_format_version`` and adds
    to ``_migrations`` a function from the old version's state to the next one's.
    """

    _parameter_rules: ClassVar[Rules] = {}
    _published: ClassVar[Mapping[str, Any]] = {}
    _format_version: ClassVar[int] = 1
    _migrations: ClassVar[Mapping[int, Callable[[State], State]]] = {}

    @classmethod
    def as_published(cls, **params: Any) -> Self:
        """Return an estimator with the paper's setting.

        Parameters
        ----------
        **params
            Parameters to set on top of that setting.

        Returns
        -------
        estimator
            Not yet fitted. Its ``repr`` shows how it differs from the default.

        Examples
        --------
        >>> from skforecasters import MSSAForecaster
        >>> MSSAForecaster.as_published(window_length=30).direction
        'row'
        """
        return cls(**{**copy.deepcopy(dict(cls._published)), **params})

    def __getstate__(self) -> State:
        return {**self.__dict__, "_stored_format": self._format_version}

    def __setstate__(self, state: State) -> None:
        state = dict(state)
        stored = state.pop("_stored_format")
        if stored > self._format_version:
            raise ValueError(
                f"This {type(self).__name__} was saved in format {stored}, but this "
                f"release reads formats up to {self._format_version}. "
                "Upgrade skforecasters."
            )
        for version in range(stored, self._format_version):
            state = self._migrations[version](state)
        self.__dict__.update(state)
