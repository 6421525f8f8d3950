"""Fits the ``gmdh`` package in its own environment: jobs and results are JSON."""

import json
import sys
import time
from typing import Any

import gmdh
import numpy as np


def run(job: dict[str, Any]) -> dict[str, Any]:
    """Fit one model by the regularity of the last rows."""
    model = getattr(gmdh, job["algorithm"].capitalize())()
    X, y = np.array(job["X"]), np.array(job["y"])
    times = []
    for _ in range(job["repeats"]):
        start = time.perf_counter()
        model.fit(X, y, **job["options"])
        times.append(time.perf_counter() - start)
    return {
        "seconds": min(times),
        "formula": model.get_best_polynomial(),
        "predictions": np.asarray(model.predict(np.array(job["X_test"]))).tolist(),
    }


if __name__ == "__main__":
    json.dump([run(job) for job in json.load(sys.stdin)], sys.stdout)
