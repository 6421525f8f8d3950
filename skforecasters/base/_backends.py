"""Running independent tasks on sktime's parallel back ends."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

from skforecasters.base._process import filters_restored
from skforecasters.base._runtime import progress, require

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

_JOBLIB = ("loky", "threading")


@contextmanager
def resolve_backend(
    backend: Any, n_jobs: int | None
) -> Iterator[tuple[Any, dict[str, Any]]]:
    """Yield sktime's back end name and parameters, connected to a cluster if named.

    ``backend`` is None, "loky", "threading", "dask", a ``distributed.Client`` or a
    scheduler's address. With None, ``n_jobs`` other than 1 means "loky".
    """
    if backend is None and n_jobs in (None, 1):
        yield None, {}
    elif backend is None or backend in _JOBLIB:
        yield backend or "loky", {"n_jobs": n_jobs or -1}
    elif backend == "dask":
        require("dask", "distributed")
        yield "dask", {}
    elif isinstance(backend, str) and ":" in backend:
        with require("distributed", "distributed").Client(backend, timeout=10):
            yield "dask", {}  # a new client is the default until it is closed
    elif hasattr(backend, "scheduler_info"):
        with require("dask", "distributed").config.set(scheduler=backend.get):
            yield "dask", {}
    else:
        raise ValueError(
            "backend must be None, 'loky', 'threading', 'dask', a distributed.Client "
            f"or a scheduler's address, but got {backend!r}."
        )


def run_tasks(
    function: Callable[[_Item], _Result],
    items: Sequence[_Item],
    backend: Any,
    n_jobs: int | None,
    description: str,
) -> list[_Result]:
    """Apply a picklable function to each item, keeping their order."""
    from sktime.utils.parallel import parallelize

    with resolve_backend(backend, n_jobs) as (name, params):
        if name is None:
            return [function(item) for item in progress(items, description)]
        if name in _JOBLIB:
            params["return_as"] = "generator"
        calls = [_Call(function, item) for item in items]
        with filters_restored:
            results = parallelize(_invoke, calls, backend=name, backend_params=params)
            return list(progress(results, description, len(items)))


class _Call:
    """A task that dask cannot look into, or it would rebuild the containers inside."""

    def __init__(self, function: Callable[[Any], Any], item: Any) -> None:
        self.function, self.item = function, item


def _invoke(call: _Call, meta: Any) -> Any:
    return call.function(call.item)
