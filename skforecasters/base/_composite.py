"""The forecaster that is made of other forecasters."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from contextlib import nullcontext
from typing import Any, TypeVar

from skforecasters.base._forecaster import Forecaster
from skforecasters.base._members import Member, is_ours
from skforecasters.base._process import filters_restored
from skforecasters.base._runtime import map_threads

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


class Composite(Forecaster):
    """A forecaster that fits ``_members``, and feeds them in ``_advance``."""

    _tags = {"capability:multivariate": True}
    _members: dict[Hashable, Member]

    @property
    def members_(self) -> dict[Hashable, Any]:
        """The fitted members by name. They follow this model's updates."""
        return {name: member.forecaster for name, member in self._members.items()}

    def _owned(self) -> Iterable[Any]:
        return [*super()._owned(), *vars(self).get("_members", {}).values()]


def map_members(
    function: Callable[[_Item], _Result],
    items: Sequence[_Item],
    templates: Iterable[Any],
    n_jobs: int | None,
    description: str,
) -> list[_Result]:
    """Apply a function that fits copies of these forecasters, on threads if asked."""
    foreign = n_jobs not in (None, 1) and not all(map(is_ours, templates))
    with filters_restored if foreign else nullcontext():
        return map_threads(function, items, n_jobs, description)
