import numpy as np
import pytest
from numpy.testing import assert_allclose
from sktime.utils.estimator_checks import check_estimator

from skforecasters import NormalizedRMSE, SuccessRate

TRUTH = np.array([[0.0, 10.0], [5.0, 20.0]])
FORECAST = TRUTH + np.array([1.0, -3.0])


def test_by_hand():
    assert_allclose(NormalizedRMSE(multioutput="raw_values")(TRUTH, FORECAST), [5, 15])
    assert NormalizedRMSE()(TRUTH, FORECAST, y_train=TRUTH + 10) == 10
    assert SuccessRate()(TRUTH, FORECAST) == 0
    assert SuccessRate(data_range=30)(TRUTH, FORECAST) == 1


@pytest.mark.parametrize("cls", [NormalizedRMSE, SuccessRate])
def test_sktime_checks(cls):
    results = check_estimator(cls, raise_exceptions=False, verbose=False)
    assert {name: r for name, r in results.items() if r != "PASSED"} == {}


@pytest.mark.parametrize("cls", [NormalizedRMSE, SuccessRate])
@pytest.mark.parametrize("truth", [[5.0], [5.0, 5.0], [0.3, 0.1 + 0.2]])
def test_data_without_a_range_asks_for_one(cls, truth):
    truth = np.array(truth)
    with pytest.raises(ValueError, match=r"data_range.*y_train"):
        cls()(truth, truth + 1)


def test_one_point_with_a_range():
    truth = np.array([5.0])
    assert NormalizedRMSE(20)(truth, truth + 1) == 5
    assert NormalizedRMSE()(truth, truth + 1, y_train=np.array([0.0, 10.0])) == 10
    assert NormalizedRMSE()(truth, truth) == 0
