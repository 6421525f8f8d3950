import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skforecasters.yields import determinism_coefficient


def test_limits():
    assert determinism_coefficient(7, 7) == 0.5
    assert determinism_coefficient(0, 7) == determinism_coefficient(0, 0) == 1
    assert np.isnan(determinism_coefficient(1, np.nan))


def test_rows_of_the_paper():
    found = determinism_coefficient([10.6, 52.2, 31.7], [11.7, 76.4, 54.2])
    assert_allclose(found, [0.55, 0.66, 0.71], atol=0.005)


def test_best_model_is_taken_and_labels_are_matched():
    assert determinism_coefficient([8, np.nan, 5], 10) == 0.75
    errors = pd.DataFrame({"runs": [5, 4], "analog": [8, 2]}, ["a", "b"])
    found = determinism_coefficient(errors, pd.Series({"b": 2, "a": 10}))
    assert found.to_dict() == {"a": 0.75, "b": 0.5}


@pytest.mark.parametrize(
    ("model", "last", "message"),
    [
        (-1, 2, "model_error must be .* but got -1"),
        (1, np.inf, "last_value_error must be .* but got inf"),
        ([1, 2], [1, 2, 3], r"shape \(3,\) .* but got \(2,\)"),
        (pd.Series({"a": 1}), pd.Series({"b": 1}), "only one has 'a'"),
    ],
)
def test_bad_errors(model, last, message):
    with pytest.raises(ValueError, match=message):
        determinism_coefficient(model, last)
