"""Work on a real Dask cluster, on loopback, equals the serial work."""

import os
from pathlib import Path

import pandas as pd
import xarray as xr
from distributed import Client, LocalCluster
from pandas.testing import assert_frame_equal

from skforecasters import MSSAForecaster, compare, forecast_grid
from skforecasters.cli._main import main
from tests.estimators import series
from tests.spatial.fields import smooth_field


def dying(marker):
    """Return a forecaster whose first fit on a worker kills that worker."""
    parent = os.getpid()

    class Dying(MSSAForecaster):  # local, so that it travels by value
        def _fit_model(self, history):
            if os.getpid() != parent:
                try:
                    Path(marker).touch(exist_ok=False)
                    os._exit(1)
                except FileExistsError:
                    pass
            super()._fit_model(history)

    return Dying()


def test_cluster_equals_serial(tmp_path, monkeypatch):
    """One test, because each worker takes seconds to import sktime."""
    monkeypatch.chdir(tmp_path)
    panel = pd.concat(
        {name: series(seed=i) for i, name in enumerate("abc")}, names=["area", "day"]
    ).to_frame()
    smooth_field().to_netcdf("field.nc")
    panel.to_csv("panel.csv")
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster:
        with Client(cluster, set_as_default=False) as client:
            models = {"mssa": dying(str(tmp_path / "killed"))}
            serial, spread = (
                compare(
                    models, panel, baselines=["Naive"], n_origins=3, backend=backend
                )
                for backend in (None, client)
            )
            assert (tmp_path / "killed").exists()
            assert_frame_equal(spread.forecasts, serial.forecasts)

            expected = forecast_grid(smooth_field(), [1, 2], tile_size=6)
            for chunks in (None, {"lat": 4}):
                with xr.open_dataarray(tmp_path / "field.nc", chunks=chunks) as field:
                    forecast = forecast_grid(field, [1, 2], tile_size=6, backend=client)
                xr.testing.assert_identical(forecast, expected)

        with Client(cluster):
            model = MSSAForecaster().set_config(**{"backend:parallel": "dask"})
            assert_frame_equal(
                model.fit(panel).predict(1), MSSAForecaster().fit(panel).predict(1)
            )

        line = ["forecast", "panel.csv", "--region", "area", "--model", "mssa", "--out"]
        assert main([*line, "one"]) == 0
        assert main([*line, "many", "--scheduler", cluster.scheduler_address]) == 0
        assert (
            Path("one/forecast.csv").read_text()
            == Path("many/forecast.csv").read_text()
        )
