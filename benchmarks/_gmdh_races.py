"""The searches beside those of the ``gmdh`` package."""

import json
import os
import re
import subprocess
from argparse import Namespace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.datasets import make_friedman1
from sklearn.metrics import root_mean_squared_error
from threadpoolctl import threadpool_limits

from benchmarks._measure import best_seconds, peak_megabytes, show, target
from skforecasters.base._typing import FloatArray
from skforecasters.gmdh import GMDHRegressor
from skforecasters.gmdh._exhaustive import count_subsets

N_INPUTS = 22
SET_UP = """
The gmdh package is not raced. It needs NumPy 1, so give it its own environment:
    python -m venv ../venv-gmdh && ../venv-gmdh/bin/pip install gmdh "numpy<2"
    export GMDH_PYTHON=../venv-gmdh/bin/python"""

# The peer's own setting: the regularity of the last half of the rows.
alike = partial(
    GMDHRegressor,
    degree=1,
    criterion="regularity",
    split="sequential",
    validation_fraction=0.5,
)


def _job(
    algorithm: str,
    X: FloatArray,
    y: FloatArray,
    X_test: FloatArray,
    repeats: int = 1,
    **options: int,
) -> dict[str, Any]:
    arrays = {"X": X.tolist(), "y": y.tolist(), "X_test": X_test.tolist()}
    return {"algorithm": algorithm, "repeats": repeats, "options": options, **arrays}


def _peer(jobs: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Run jobs in the peer's environment, or say how to make it and return nothing."""
    python = os.environ.get("GMDH_PYTHON", "")
    if not Path(python).is_file():
        print(SET_UP)
        return []
    # Isolated, or this folder's gmdh.py would be imported in the package's place.
    command = [python, "-I", str(Path(__file__).with_name("_gmdh_peer.py"))]
    done = subprocess.run(
        command, input=json.dumps(jobs), stdout=subprocess.PIPE, text=True, check=True
    )
    return json.loads(done.stdout)


def _inputs_used(result: dict[str, Any]) -> set[int]:
    return {int(number) - 1 for number in re.findall(r"x(\d+)", result["formula"])}


def optimum(options: Namespace) -> None:
    """Count how often each search finds the best subset of correlated inputs."""
    rng = np.random.default_rng(0)
    problems, winners = [], []
    subsets = [np.flatnonzero(n >> np.arange(8) & 1) for n in range(256)]
    for _ in range(200):
        X = rng.normal(size=(60, 3)) @ rng.normal(size=(3, 8))
        X += 0.3 * rng.normal(size=X.shape)
        y = X[:, :4] @ rng.normal(size=4) + rng.normal(size=60)
        errors = []
        for subset in subsets:
            design = np.column_stack([np.ones(60), X[:, subset]])
            slopes = np.linalg.lstsq(design[:30], y[:30])[0]
            errors.append(np.sum((y[30:] - design[30:] @ slopes) ** 2))
        problems.append((X, y))
        winners.append(set(subsets[np.argmin(errors)]))
    found = {
        f"ours, {name}": [
            set(np.flatnonzero(alike(name).fit(X, y).support_)) for X, y in problems
        ]
        for name in ("combi", "multi")
    }
    if results := _peer([_job("combi", X, y, X[:1]) for X, y in problems]):
        found["gmdh package, combi"] = [_inputs_used(result) for result in results]
    hits = pd.Series(
        {name: sum(map(set.__eq__, winners, s)) for name, s in found.items()}
    )
    show("Winner equals brute force, of 200 problems with 8 correlated inputs", hits)
    target("problems solved by combi", hits["ours, combi"], at_least=200)


def speed(options: Namespace) -> None:
    """Time whole fits: the exhaustive search, the other algorithms, a long table."""
    with threadpool_limits(1):
        _subsets_per_second()
        _other_algorithms()
        X, y = make_friedman1(10**6, noise=1, random_state=0)
        seconds = best_seconds(partial(GMDHRegressor().fit, X, y), 1)
    print(f"\nDefault on a million rows of 10 inputs: {seconds:.2f} s")


def _subsets_per_second() -> None:
    rng = np.random.default_rng(0)
    X = rng.normal(size=(200, N_INPUTS))
    y = X @ rng.uniform(1, 2, N_INPUTS) + 0.1 * rng.normal(size=200)
    models = {
        "ours, 1 thread": alike("combi"),
        "ours, 2 threads": alike("combi", n_jobs=2),
        "ours, default criterion, 1 thread": GMDHRegressor("combi", 1),
    }
    rows = {
        name: (2**N_INPUTS, best_seconds(partial(model.fit, X, y), 5))
        for name, model in models.items()
    }
    for result in _peer([_job("combi", X, y, X[:1])]):
        # It stops one size after its winner.
        tried = count_subsets(N_INPUTS, len(_inputs_used(result)) + 1)
        rows["gmdh package, 1 thread"] = (tried, result["seconds"])
    table = pd.DataFrame(rows.values(), [*rows], ["subsets", "seconds"])
    rate = table["million a second"] = table["subsets"] / table["seconds"] / 1e6
    show(f"Exhaustive search, 200 rows, {N_INPUTS} relevant inputs", table)
    target("million subsets a second, 1 thread", rate["ours, 1 thread"], at_least=15)
    target("million subsets a second, 2 threads", rate["ours, 2 threads"], at_least=50)


def _other_algorithms() -> None:
    X, y = make_friedman1(2000, 20, noise=1, random_state=0)
    X_test, y_test = make_friedman1(2000, 20, noise=1, random_state=1)
    names, rows = ("multi", "mia", "ria"), {}
    results = _peer([_job(name, X, y, X_test, 3, k_best=10) for name in names])
    for i, name in enumerate(names):
        model = alike(name, beam_width=10)
        seconds = best_seconds(partial(model.fit, X, y))
        rows[f"ours, {name}"] = (seconds, model.predict(X_test))
        for result in results[i : i + 1]:
            rows[f"gmdh package, {name}"] = (result["seconds"], result["predictions"])
    cells = [(s, root_mean_squared_error(y_test, p)) for s, p in rows.values()]
    table = pd.DataFrame(cells, [*rows], ["seconds", "test RMSE"])
    show("Friedman 1, 2,000 rows, 20 inputs, 10 survivors", table)


def memory(options: Namespace) -> None:
    """Show that the exhaustive search's memory does not follow the subsets."""
    setup = (
        "import numpy as np; from skforecasters.gmdh import GMDHRegressor\n"
        "X = np.random.default_rng(0).normal(size=(200, 30)); y = X.sum(axis=1)\n"
        "model = GMDHRegressor('combi', 1, 'regularity').fit(X[:, :10], y)"
    )
    peaks = {
        f"{2**n:,} subsets": peak_megabytes(setup, f"model.fit(X[:, :{n}], y)")[1]
        for n in (18, 24, 30)
    }
    show("Peak megabytes above the imports", pd.Series(peaks), 1)
