"""Calling a method on the model of each series of a panel.

sktime pairs series and models by position, and lets one failure cut the others short.
Here they are paired by label, and every call ends before the first failure is raised.
"""

from __future__ import annotations

import copy
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd
from sktime.utils.parallel import parallelize

from skforecasters.base._runtime import progress

Key = tuple[Hashable, Hashable]  # the series and the column; None where there is one


def vectorized(
    forecaster: Any, method: str, y: Any, X: Any, options: dict[str, Any]
) -> Any:
    """Fit or update the table of models, or join what they return."""
    if method == "fit":
        forecaster._y_schema = y[1]
        names = dict.fromkeys(["rowname_default", "colname_default"], "forecasters")
        forecaster.forecasters_ = y[1].vectorize_est(forecaster, "clone", **names)
    if method == "update_predict_single":
        refit = {"update_params": options.pop("update_params")}
        vectorized(forecaster, "update", y, X, refit)
        return vectorized(forecaster, "predict", None, X, options)
    outcomes = _call_each(forecaster, method, y, X, options)
    table = forecaster.forecasters_
    if method in ("fit", "update"):
        forecaster.forecasters_ = table_like(table, (m for m, _ in outcomes.values()))
        return forecaster
    schema = forecaster._y_schema if y is None else y[1]
    wide = schema.shape[1] > 1
    joined = schema.reconstruct(
        [outcomes[key][1] for key in _keys(schema)],
        col_multiindex="multiindex" if wide else "none",
    )
    return joined.droplevel(1, axis=1) if wide else joined


def _keys(schema: Any) -> list[Key]:
    return [(row, column) for row, column, _ in schema.items()]


def _call_each(
    forecaster: Any, method: str, y: Any, X: Any, options: dict[str, Any]
) -> dict[Key, tuple[Any, Any]]:
    """Return each model and its result; y and X are sktime's (data, schema) pairs.

    The models may be copies, from another process. A series that y lacks is left as
    it is, and gets no result.
    """
    keys = _keys(forecaster._y_schema)
    models = dict(zip(keys, forecaster.forecasters_.to_numpy().flat, strict=True))
    arguments: dict[Key, dict[str, Any]] = {key: {} for key in keys}
    if y is not None:
        arguments = {key: {"y": rows} for key, rows in _series(y, keys).items()}
    data, schema = X
    if schema is not None:
        data = {row: rows for row, _, rows in schema.items(data, iterate_cols=False)}
    for key, given in arguments.items():
        given["X"] = data if schema is None else data.get(key[0], data.get(None))
    if "fh" in options:  # sktime writes each series' frequency into it
        for given in arguments.values():
            given["fh"] = copy.copy(options["fh"])
    tasks = {k: (models[k], {**options, **given}) for k, given in arguments.items()}
    found = call_all(forecaster, method, tasks)
    return {key: found.get(key, (models[key], None)) for key in keys}


def call_all(
    owner: Any, method: str, tasks: dict[Key, tuple[Any, dict[str, Any]]]
) -> dict[Key, tuple[Any, Any]]:
    """Call each model with its arguments, on the owner's back end; name a failure."""
    config, calls = owner.get_config(), list(tasks.values())
    outcomes = parallelize(
        _call,
        calls if config["backend:parallel"] else progress(calls, "Series"),
        {"method": method},
        config["backend:parallel"],
        config["backend:parallel:params"],
    )
    found = dict(zip(tasks, outcomes, strict=True))
    for key, (_, result) in found.items():
        if isinstance(result, Exception):
            raise _named(result, key)
    return found


def table_like(table: pd.DataFrame, models: Iterable[Any]) -> pd.DataFrame:
    """Return a table with the same labels, holding these models row by row."""
    cells = np.fromiter(models, object, table.size).reshape(table.shape)
    return pd.DataFrame(cells, table.index, table.columns)


def _series(y: Any, keys: list[Key]) -> dict[Key, Any]:
    data, schema = y
    parts = [(None, None, data)] if schema is None else schema.items(data)
    found, known = {(row, column): rows for row, column, rows in parts}, set(keys)
    for key in found:
        if key not in known:
            raise ValueError(
                f"y has {_describe(key) or 'a single series'}, but the model was "
                f"fitted to others, such as {_describe(keys[0])}. Fit again to add it."
            )
    return found


def _call(task: tuple[Any, dict[str, Any]], meta: dict[str, str]) -> tuple[Any, Any]:
    model, arguments = task
    try:
        return model, getattr(model, meta["method"])(**arguments)
    except Exception as error:
        return model, error


def _describe(key: Key) -> str:
    parts = zip(("series", "column"), key, strict=True)
    return ", ".join(f"{kind} {name!r}" for kind, name in parts if name is not None)


def _named(error: Exception, key: Key) -> Exception:
    if error.args and isinstance(error.args[0], str):
        error.args = (f"In {_describe(key)}: {error.args[0]}", *error.args[1:])
    else:
        error.add_note(f"In {_describe(key)}.")
    return error
