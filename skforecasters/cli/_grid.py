"""``skforecasters forecast`` on a NetCDF grid."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

from matplotlib.figure import Figure

from skforecasters.base._plotting import plain_text
from skforecasters.base._runtime import require
from skforecasters.cli import _models
from skforecasters.cli._options import MAX_GRID_NODES, MAX_GRID_OUTPUT
from skforecasters.cli._output import check_targets, write_all
from skforecasters.io._index import find_column
from skforecasters.spatial._field import forecast_grid, time_dimension


def run(options: Namespace) -> None:
    """Forecast each field, and write them with their bounds, and maps of the first."""
    for option in ("save", "load", "models", "regressors", "region"):
        if getattr(options, option):
            raise ValueError(f"--{option} does not apply to a grid.")
    paths = options.out / "forecast.nc", options.out / "forecast.png"
    check_targets(paths, options.file)
    xr = require("xarray", "geo")
    require("netCDF4", "geo")
    steps = range(1, (options.horizon or 5) + 1)
    model = _models.build(options.model[0], options) if options.model else None
    quantiles = [(1 - options.coverage) / 2, 0.5, (1 + options.coverage) / 2]
    # Workers have folders of their own, so they need the whole path.
    with xr.open_dataset(options.file.resolve(), cache=False) as dataset:
        result = xr.Dataset(attrs=dataset.attrs)
        fields = _fields(dataset, options, len(steps))
        for name, field in fields.items():
            lower, point, upper = forecast_grid(
                field,
                steps,
                model,
                quantiles=quantiles,
                backend=options.scheduler,
                n_jobs=options.jobs,
            ).drop_vars("quantile")
            result = result.assign(
                {name: point, f"{name}_lower": lower, f"{name}_upper": upper}
            )
        figure = _maps(result.load(), next(iter(fields)), options.coverage)
    write_all(dict(zip(paths, (result.to_netcdf, figure.savefig), strict=True)))


def _fields(dataset: Any, options: Namespace, horizon: int) -> dict[str, Any]:
    fields = {}
    for name, variable in dataset.data_vars.items():
        field = variable.squeeze() if variable.ndim > 3 else variable  # a single depth
        if field.ndim == 3 and field.dtype.kind in "fiu":
            time = time_dimension(field)
            fields[str(name)] = field.isel(
                {time: slice(-(options.last or field.sizes[time]), None)}
            )
    if not fields:
        raise ValueError(
            f"{options.file} has no variable of dimensions (time, row, column)."
        )
    names = [
        find_column(name, list(fields), "--columns")
        for name in options.columns or fields
    ]
    nodes = sum(
        fields[n].size // max(fields[n].sizes[time_dimension(fields[n])], 1)
        for n in names
    )
    if nodes > MAX_GRID_NODES or nodes * horizon > MAX_GRID_OUTPUT:
        raise ValueError(
            f"The grid has {nodes:,} nodes, for {horizon} steps, but the limits are "
            f"{MAX_GRID_NODES:,} nodes and {MAX_GRID_OUTPUT:,} nodes x steps."
        )
    return {name: fields[name] for name in names}


def _maps(result: Any, name: str, coverage: float) -> Figure:
    time = time_dimension(result[name])
    last = result.isel({time: -1})
    maps = {
        f"{name}, {result.indexes[time][-1]}": last[name],
        f"Width of the {coverage:.0%} interval": last[f"{name}_upper"]
        - last[f"{name}_lower"],
    }
    figure = Figure(figsize=(11, 4), layout="constrained")
    for ax, (title, field) in zip(figure.subplots(1, 2), maps.items(), strict=True):
        rows, columns = field.dims
        figure.colorbar(ax.pcolormesh(field[columns], field[rows], field), ax=ax)
        ax.set(
            title=plain_text(title), xlabel=plain_text(columns), ylabel=plain_text(rows)
        )
    return figure
