import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

from tests.base.toys import TrailingMean

RAMP = pd.Series(np.arange(10.0), pd.date_range("2020", periods=10), name="x")


def test_later_rows_continue_from_the_fitted_tail():
    model = TrailingMean().fit(RAMP[:5])
    assert model.transform(RAMP[5:7])["x__mean"].tolist() == [4, 5]
    with pytest.warns(UserWarning, match="2 rows before 2020-01-07.*update"):
        assert model.transform(RAMP[6:8])["x__mean"].tolist() == [6, 6.5]
    model.update(RAMP[3:6], update_params=False)
    assert model.transform(RAMP[6:8])["x__mean"].tolist() == [5, 6]


def test_rows_transformed_after_their_own_update_keep_their_history():
    model = TrailingMean().fit(RAMP[:3]).update(RAMP[3:9])
    assert model.transform(RAMP[3:9])["x__mean"].tolist() == [2, 3, 4, 5, 6, 7]


def test_gaps_restart_a_causal_transform():
    means = TrailingMean().fit_transform(RAMP.iloc[[0, 1, 2, 6, 7]])["x__mean"]
    assert means.tolist() == [0, 0.5, 1, 6, 6.5]


def test_inverse_restores_the_series():
    model = TrailingMean().fit(RAMP)
    pd.testing.assert_series_equal(model.inverse_transform(model.transform(RAMP)), RAMP)


def test_set_output_survives_clone_and_fit():
    pipeline = make_pipeline(TrailingMean()).set_output(transform="pandas")
    result = clone(pipeline).fit_transform(np.ones((5, 2)))
    assert list(result) == ["0__mean", "0__rest", "1__mean", "1__rest"]


def test_feature_names_follow_scikit_learn():
    frame = pd.DataFrame({"a": [1.0, 2, 3], "b": [2.0, 1, 0]})
    assert list(TrailingMean().fit(frame).feature_names_in_) == ["a", "b"]
    assert not hasattr(TrailingMean().fit(frame.to_numpy()), "feature_names_in_")
    panel = TrailingMean().fit(pd.concat({"p": frame, "q": frame}))
    assert list(panel.get_feature_names_out()[:2]) == ["a__mean", "a__rest"]


def test_rows_without_labels_update_the_end():
    model = TrailingMean().fit(RAMP[:5]).update(RAMP[5:8].to_numpy())
    assert model.transform(RAMP[8:])["x__mean"].tolist() == [7, 8]


def panel(rows, **factors):
    return pd.concat({key: RAMP[rows] * k for key, k in factors.items()}).to_frame()


@pytest.mark.parametrize("backend", [None, "threading", "loky"])
def test_a_panels_series_are_matched_by_label(backend):
    model = TrailingMean().set_config(**{"backend:parallel": backend})
    model.fit(panel(np.s_[:5], q=10, p=1))
    means = model.transform(panel(np.s_[5:7], p=1, q=10))["x__mean"]
    assert (means["p"].tolist(), means["q"].tolist()) == ([4, 5], [40, 50])
    model.update(panel(np.s_[5:8], p=1))
    assert model.transform(panel(np.s_[8:], p=1))["x__mean"].tolist() == [7, 8]
    assert model.transform(panel(np.s_[5:6], q=10))["x__mean"].tolist() == [40]


def test_errors_on_a_panel_name_the_series():
    bad = panel(np.s_[5:], p=1, q=np.inf)
    with pytest.raises(ValueError, match=r"In series 'q': X is inf"):
        TrailingMean().fit(bad)
    model = TrailingMean().fit(panel(np.s_[:5], p=1, q=10))
    for method in (model.transform, model.update):
        with pytest.raises(ValueError, match=r"In series 'q': X is inf"):
            method(bad)
        with pytest.raises(ValueError, match="X has series 'r'"):
            method(panel(np.s_[5:], p=1, r=1))
        with pytest.raises(ValueError, match="fitted to a panel"):
            method(RAMP)
    assert model.transform(panel(np.s_[5:6], p=1))["x__mean"].tolist() == [4]
    with pytest.raises(ValueError, match="fitted to a single series"):
        TrailingMean().fit(RAMP).transform(bad)
