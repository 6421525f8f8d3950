"""The stochastic volatility model in NumPyro: non-centred, sampled by NUTS."""

import time
from typing import Any

import numpy as np

from skforecasters.base._typing import FloatArray


def run_numpyro(
    y: FloatArray, n_warmup: int, n_draws: int
) -> tuple[dict[str, FloatArray], float]:
    """Return one chain's draws, and its CPU seconds without compilation."""
    import jax
    import numpyro
    from numpyro import distributions, infer

    def model() -> None:
        mu = numpyro.sample("mu", distributions.Cauchy(0, 10))
        phi = numpyro.sample("phi", distributions.Uniform(-1, 1))
        sigma = numpyro.sample("sigma", distributions.HalfCauchy(5))
        shocks = numpyro.sample("shocks", distributions.Normal().expand([len(y)]))
        shocks = shocks.at[0].divide((1 - phi**2) ** 0.5)
        _, path = jax.lax.scan(lambda last, z: (phi * last + z,) * 2, 0.0, shocks)
        sd = jax.numpy.exp((mu + sigma * path) / 2)
        numpyro.sample("y", distributions.Normal(0, sd), obs=y)

    def run(key: Any) -> dict[str, Any]:
        mcmc = infer.MCMC(
            infer.NUTS(model),
            num_warmup=n_warmup,
            num_samples=n_draws,
            progress_bar=False,
        )
        mcmc.run(key)
        return {name: mcmc.get_samples()[name] for name in ("mu", "phi", "sigma")}

    key = jax.random.key(0)
    compiled = jax.jit(run).lower(key).compile()
    start = time.process_time()
    draws = {name: np.asarray(values)[None] for name, values in compiled(key).items()}
    return draws, time.process_time() - start
