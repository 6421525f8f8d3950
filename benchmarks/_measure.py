"""Timing, memory and printing, shared by the benchmarks."""

import subprocess
import sys
import timeit
from collections.abc import Callable, Mapping

import pandas as pd

_MEMORY_PROBE = """
import psutil, resource, sys
{setup}
before = psutil.Process().memory_info().rss
if sys.platform == "linux":  # forget the peak of the imports and of the parent
    with open("/proc/self/clear_refs", "w") as file:
        file.write("5")
{work}
if sys.platform == "linux":
    with open("/proc/self/status") as file:
        peak = 1024 * int(file.read().split("VmHWM:")[1].split()[0])
else:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(peak / 1e6, (peak - before) / 1e6)
"""


def best_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """Return the shortest wall time of some runs, after one run to warm up."""
    return float(race({"work": work}, repeats).item())


def race(works: Mapping[str, Callable[[], object]], repeats: int = 5) -> pd.Series:
    """Return each one's shortest wall time, taking turns so that all meet like load."""
    rounds = [
        {name: timeit.timeit(work, number=1) for name, work in works.items()}
        for _ in range(repeats + 1)
    ]
    return pd.DataFrame(rounds[1:]).min()


def peak_megabytes(setup: str, work: str) -> tuple[float, float]:
    """Run code in a new process; return its peak memory, in all and above setup."""
    code = _MEMORY_PROBE.format(setup=setup, work=work)
    printed = subprocess.run(
        [sys.executable, "-c", code], check=True, stdout=subprocess.PIPE, text=True
    ).stdout
    total, above = printed.split()[-2:]
    return float(total), float(above)


def show(title: str, table: pd.DataFrame | pd.Series, digits: int = 3) -> None:
    """Print a titled table."""
    text = table.to_string(float_format=lambda value: f"{value:.{digits}f}", na_rep="")
    print(f"\n{title}\n{text}", flush=True)


def target(
    name: str,
    value: float,
    *,
    at_least: float = float("-inf"),
    at_most: float = float("inf"),
) -> None:
    """Print a figure beside its target, and whether it meets it."""
    limits = [f">= {at_least:g}"] * (at_least > float("-inf"))
    limits += [f"<= {at_most:g}"] * (at_most < float("inf"))
    verdict = "met" if at_least <= value <= at_most else "SHORT"
    print(
        f"{verdict:>5}: {name} = {value:.4g} (target {', '.join(limits)})", flush=True
    )
