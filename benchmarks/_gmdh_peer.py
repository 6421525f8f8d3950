"""Fits the ``gmdh`` package in its own environment: jobs and results are JSON."""

import json
import sys
import time
from typing import Any

import gmdh
import numpy as np


def run(job: dict[str, Any]) -> dict[str, Any]:
    """Fit one model by the regularity of the last rows."""
    X, y = np.array(job["X"]), np.array(job["y"])
    times = []
    for _ in range(job["repeats"]):
        # A new model each time: refitting a layered one exhausts the memory.
        model = getattr(gmdh, job["algorithm"].capitalize())()
        start = time.perf_counter()
        model.fit(X, y, **job["options"])
        times.append(time.perf_counter() - start)
    return {
        "seconds": min(times),
        "formula": model.get_best_polynomial(),
        "predictions": np.asarray(model.predict(np.array(job["X_test"]))).tolist(),
    }


if __name__ == "__main__":
    if sys.platform == "linux":  # its layered searches can grow without bound
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (3 * 2**30, 3 * 2**30))
    json.dump([run(job) for job in json.load(sys.stdin)], sys.stdout)
