import warnings

import pytest
from sklearn.exceptions import ConvergenceWarning


@pytest.fixture(autouse=True)
def _short_chains_are_expected():
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        yield
