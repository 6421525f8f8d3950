"""Simulated series with known parameters, written apart from the package's code."""

import numpy as np
import pandas as pd

QUICK = {"n_draws": 30, "n_warmup": 20, "n_chains": 1, "n_particles": 200}
QUICK |= {"random_state": 0, "n_jobs": 1, "thinning": 1}
SHORT = {**QUICK, "n_draws": 500, "n_warmup": 200, "n_particles": 2000}


def returns(n, mu=0.0, phi=0.9, sigma=0.4, rho=0.0, nu=None, seed=0):
    """Return errors and their log variances."""
    rng = np.random.default_rng(seed)
    u = (
        rng.normal(size=n)
        if nu is None
        else rng.standard_t(nu, n) * (1 - 2 / nu) ** 0.5
    )
    changes = sigma * (rho * u + (1 - rho**2) ** 0.5 * rng.normal(size=n))
    h = np.full(n, mu + sigma / (1 - phi**2) ** 0.5 * rng.normal())
    for t in range(n - 1):
        h[t + 1] = mu + phi * (h[t] - mu) + changes[t]
    return pd.Series(np.exp(h / 2) * u, name="y"), h


def prices(n, ar=1.0, sigma=0.3, p_jump=0.0, seed=0, change=0.0, level=0.0, **noise):
    """Return daily prices with Sundays 6% lower, and the jumps in their logarithm."""
    days = pd.period_range("2015-01-01", periods=n, freq="D")
    x = returns(n, mu=-8, sigma=sigma, seed=seed, **noise)[0].to_numpy() + change
    for t in range(1, n):
        x[t] += ar * x[t - 1]
    rng = np.random.default_rng(seed + 1000)
    signs = rng.choice([-1, 0, 1], n, p=[p_jump, 1 - 2 * p_jump, p_jump])
    jumps = signs * rng.exponential(0.3, n) * (np.arange(n) > 0)
    logs = 7 - 0.06 * (days.day_of_week == 6) + level + x + jumps
    return pd.Series(np.exp(logs), days, name="y"), jumps


def assert_recovered(model, **truth):
    """Each true value lies within 3.5 posterior standard deviations of the mean."""
    draws = model.posterior_
    scores = {k: (draws[k].mean() - v) / draws[k].std() for k, v in truth.items()}
    assert {k: z for k, z in scores.items() if not abs(z) < 3.5} == {}
