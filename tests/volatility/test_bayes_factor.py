import numpy as np
import pytest
from scipy import integrate, stats
from sklearn.exceptions import ConvergenceWarning

from skforecasters.volatility import (
    ElectricityPriceForecaster,
    StochasticVolatilityForecaster,
    bayes_factor,
)
from tests.estimators import regressors
from tests.volatility.simulate import QUICK, SHORT, prices, returns

SETTING = {**SHORT, "n_draws": 1000}


def assert_close(estimate, expected):
    assert estimate.error < 0.04
    assert abs(estimate.log - expected) < 4 * estimate.error


def test_normal_regression_matches_its_closed_form():
    errors = 20 * returns(60, sigma=0)[0]
    X = regressors(errors)
    y = errors + 5 + 10 * X["a"]
    priors = {"mu": ("normal", np.log(400), 1e-4), "intercept": ("normal", 3, 7)}
    priors["coefficient"] = ("normal", 0, 9)
    model = StochasticVolatilityForecaster(
        **SETTING, constant_variance=True, priors=priors
    )
    covariance = 400 * np.eye(60) + 49 + 81 * X.to_numpy() @ X.to_numpy().T
    expected = stats.multivariate_normal(np.full(60, 3), covariance).logpdf(y)
    assert_close(model.fit(y, X).log_marginal_likelihood(), expected)


@pytest.mark.parametrize("case", ["non-negative drift", "autoregression", "gap"])
def test_price_model_matches_quadrature(case):
    """The Jacobian of the logarithm and the mass of each truncation must count."""
    y = prices(40, sigma=0, level=0.06 * (np.arange(40) % 7 == 3))[0]
    if case == "gap":
        y.iloc[[10, 20, 21]] = np.nan
    logs, sd = np.log(y.dropna().to_numpy()), np.exp(-4)
    gaps = np.diff(np.flatnonzero(y.notna()))
    priors = {"mu": ("normal", -8, 1e-4), "intercept": ("normal", 7, 1e-5)}
    setting = {"transformation": "log", "errors": "normal", "jumps": False}
    setting |= {**SETTING, "weekdays": (), "constant_variance": True, "priors": priors}
    if case == "autoregression":
        setting |= {"y_lags": 1, "trend": False}
        prior = stats.truncnorm(-1, 1)
    else:
        setting |= {"random_walk": True, "non_negative_terms": ["trend"]}
        priors["trend"], prior = ("laplace", 0, 2), stats.expon(0, 2)
    grid = np.linspace(*prior.ppf([0, 1 - 1e-9]), 4000)[:, None]
    if case == "autoregression":
        means = 7 + grid * (logs[:-1] - 7)
    else:
        means = logs[:-1] + grid * gaps / 365.25
    likelihood = stats.norm.pdf(logs[1:], means, sd * gaps**0.5).prod(axis=1)
    total = integrate.trapezoid(likelihood * prior.pdf(grid[:, 0]), grid[:, 0])
    model = ElectricityPriceForecaster(**setting).fit(y)
    assert_close(model.log_marginal_likelihood(500), np.log(total) - logs[1:].sum())


def test_one_value_has_its_prior_predictive_density():
    """With every option on, each Jacobian and normalising constant must count."""
    y, rng, n = prices(5)[0], np.random.default_rng(0), 400_000
    y[:] = [1, 1, 1, 1, 2.0]  # stale prices add nothing
    priors = {"mu": ("normal", 0, 0.5), "phi": ("beta", 4, 3), "rho": ("beta", 3, 3)}
    priors |= {"sigma": ("gamma", 4, 0.1), "nu": ("gamma", 4, 2)}
    priors |= {"jump_probability": ("dirichlet", 3, 5, 4)}
    priors |= {"jump_size": ("inverse_gamma", 5, 4)}
    setting = {**SETTING, "n_draws": 4000, "transformation": None, "weekdays": ()}
    setting["score_repeats"] = False
    model = ElectricityPriceForecaster(
        **setting, random_walk=True, trend=False, leverage=True, priors=priors
    )
    spread = rng.gamma(4, 0.1, n) / np.sqrt(1 - (2 * rng.beta(4, 3, n) - 1) ** 2)
    nu, h = 2 + rng.gamma(4, 2, n), rng.normal(rng.normal(0, 0.5, n), spread)
    signs = rng.choice([-1, 0, 1], n, p=np.array([3, 5, 4]) / 12)
    jumps = signs * rng.exponential(4 / rng.gamma(5, 1, n))
    density = stats.t.pdf(1, nu, jumps, np.exp(h / 2) * np.sqrt(1 - 2 / nu))
    assert_close(model.fit(y).log_marginal_likelihood(1500), np.log(density.mean()))


@pytest.mark.parametrize(
    ("truth", "right", "wrong"),
    [
        ({}, {}, {"constant_variance": True}),
        ({"sigma": 0}, {"constant_variance": True}, {}),
        ({"rho": -0.7}, {"leverage": True}, {}),
        ({"nu": 3, "phi": 0.98, "sigma": 0.2}, {"errors": "t"}, {}),
    ],
    ids=["stochastic", "constant", "leverage", "tails"],
)
def test_factor_picks_the_model_behind_returns(truth, right, wrong):
    y = returns(1000, **truth)[0]
    a, b = (StochasticVolatilityForecaster(**SHORT, **p).fit(y) for p in (right, wrong))
    factor = bayes_factor(a, b, 60)
    assert factor.log > 3 * factor.error > 0


@pytest.mark.parametrize(
    ("truth", "right", "wrong"),
    [
        ({"sigma": 0}, 1, 0),
        ({}, 2, 1),
        ({}, 2, 4),
        ({"p_jump": 0.03}, 5, 3),
        ({}, 3, 5),
    ],
)
def test_factor_picks_the_model_behind_prices(truth, right, wrong):
    y = prices(400, **{"sigma": 0.5, **truth})[0]
    setting = {**SHORT, "n_harmonics": 0}
    a, b = (
        ElectricityPriceForecaster.as_published(k, **setting).fit(y)
        for k in (right, wrong)
    )
    factor = bayes_factor(a, b, 40)
    assert factor.log > 3 * factor.error > 0


def test_factor_is_repeatable_and_ignores_later_updates():
    y = returns(120)[0]
    a, b = (StochasticVolatilityForecaster(**SHORT).fit(y[:100]) for _ in range(2))
    b.update(y[100:], update_params=False).n_jobs = 2
    assert bayes_factor(a, b, 50).log == 0
    b.update(2 * y[90:], update_params=False)
    with pytest.raises(ValueError, match="Fit again"):
        bayes_factor(a, b)


def test_few_effective_samples_warn():
    model = ElectricityPriceForecaster(**{**SHORT, "n_particles": 100})
    model.fit(prices(300, p_jump=0.05)[0])
    with pytest.warns(ConvergenceWarning, match="effective samples"):
        model.log_marginal_likelihood(10)


def test_refusals():
    y = returns(50)[0]
    a = StochasticVolatilityForecaster(**QUICK).fit(y)
    with pytest.raises(ValueError, match="same values of y"):
        bayes_factor(a, a.clone().fit(2 * y))
    with pytest.raises(ValueError, match=r"b must be a .* but got 3"):
        bayes_factor(a, 3)
    with pytest.raises(ValueError, match="not been fitted"):
        bayes_factor(a, a.clone())
    with pytest.raises(ValueError, match="n_samples must be"):
        bayes_factor(a, a, 1)
    with pytest.raises(ValueError, match=r"at least 20 draws .* got 8"):
        a.set_params(n_draws=8).fit(y).log_marginal_likelihood()
