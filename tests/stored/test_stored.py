"""Models saved in every released format still open, forecast and update alike."""

import gzip
import pickle

import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone

from skforecasters.cli._main import main
from tests.estimators import ESTIMATORS
from tests.stored.make import FOLDER, Y, outputs, path_of


def test_every_current_format_is_stored():
    assert [cls.__name__ for cls in ESTIMATORS if not path_of(cls).exists()] == []


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.gz")), ids=lambda p: p.name)
def test_estimator(path):
    for stored, expected in pickle.loads(gzip.decompress(path.read_bytes())):
        model = pickle.loads(stored)
        assert type(clone(model)) is type(model)  # it has every parameter of today
        assert_allclose(outputs(model), expected, rtol=1e-4, atol=1e-7)


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.pickle")), ids=lambda p: p.name)
def test_command(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Y[53:54].rename_axis("date").to_csv("last.csv")
    assert main(["forecast", "last.csv", "--load", str(path), "--out", "."]) == 0
    expected = pd.read_csv(path.with_suffix(".csv"))
    pd.testing.assert_frame_equal(pd.read_csv("forecast.csv"), expected, rtol=1e-4)
