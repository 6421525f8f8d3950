"""Comparison of two fitted models."""

import math

import numpy as np

from skforecasters.volatility._reports import BayesianForecaster, Estimate


def bayes_factor(
    a: BayesianForecaster, b: BayesianForecaster, n_samples: int | None = None
) -> Estimate:
    """Estimate how much better one fitted model explains the data than another.

    The Bayes factor is the ratio of the two marginal likelihoods. It is returned as a
    natural logarithm, because it is often beyond the range of a float. Above 0
    favours ``a``; beyond 3 is commonly called strong evidence. A vague prior on a
    parameter that only one model has counts against that model.

    Parameters
    ----------
    a, b : StochasticVolatilityForecaster or ElectricityPriceForecaster
        Fitted to the same y. X, priors and transformations may differ.
    n_samples : int, optional
        As in their ``log_marginal_likelihood``. Four times as many halve the error.

    Returns
    -------
    log : float
        The logarithm of the Bayes factor of ``a`` over ``b``.
    error : float
        Its Monte Carlo standard error.

    Examples
    --------
    Simulated returns whose variance comes and goes:

    >>> import numpy as np
    >>> import pandas as pd
    >>> from skforecasters.volatility import StochasticVolatilityForecaster
    >>> from skforecasters.volatility import bayes_factor
    >>> noise = np.random.default_rng(0).normal(size=300)
    >>> y = pd.Series(np.exp(np.sin(np.arange(300) / 20)) * noise)
    >>> a = StochasticVolatilityForecaster(random_state=0).fit(y)
    >>> b = a.clone().set_params(constant_variance=True).fit(y)
    >>> factor = bayes_factor(a, b)
    >>> factor.log > 30, factor.error < 0.1
    (True, True)
    """
    for name, model in {"a": a, "b": b}.items():
        if not isinstance(model, BayesianForecaster):
            raise ValueError(
                f"bayes_factor: {name} must be a StochasticVolatilityForecaster or an "
                f"ElectricityPriceForecaster, but got {model!r}."
            )
    left, right = a._scored("bayes_factor"), b._scored("bayes_factor")
    if not np.array_equal(left, right):
        raise ValueError(
            "bayes_factor: a and b must explain the same values of y, but got "
            f"{len(left)} and {len(right)} values that differ. Fit both to one series; "
            "a price model takes the first value as given. With zeros or repeats in y, "
            "give both the same detect_zeros or score_repeats."
        )
    if bool(a._layout.get("floor")) != bool(b._layout.get("floor")):
        raise ValueError(
            "bayes_factor: a and b must treat the ties in y alike, but only one allows "
            "for them. Give both the same detect_zeros or score_repeats."
        )
    first, second = (model.log_marginal_likelihood(n_samples) for model in (a, b))
    return Estimate(first.log - second.log, math.hypot(first.error, second.error))
