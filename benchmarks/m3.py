"""The univariate forecasters, and an ensemble of them, on every 20th M3 series."""

from argparse import Namespace
from typing import Any

import pandas as pd

import skforecasters as sf
from benchmarks import _m3
from benchmarks._measure import show, target
from skforecasters.evaluation._baselines import Baseline


def _members() -> dict[str, Any]:
    return {
        "MSSA": sf.MSSAForecaster(),
        "EMD": sf.EMDForecaster(),
        "GMDH": sf.GMDHForecaster(),
        "harmonic": sf.HarmonicYieldForecaster(),
        "runs": sf.DifferenceRunForecaster(),
        "analogue": sf.AnalogForecaster(),
        "delay MLP": sf.DelayMLPForecaster(random_state=0),
        "Theta": Baseline("Theta"),
        "AutoETS": Baseline("AutoETS"),
        "seasonal naive": Baseline("SeasonalNaive"),
    }


def _ensemble(case: _m3.Case) -> Any:
    return sf.BacktestEnsemble(_members(), n_origins=8, n_refits=2)


def accuracy(options: Namespace) -> None:
    """Print sMAPE in percent at the competition's horizons."""
    makers = {
        name: lambda case, m=model: m.clone() for name, model in _members().items()
    }
    makers["ensemble"] = _ensemble
    cases = list(_m3.cases(every=20))
    table = pd.DataFrame(
        {
            name: _m3.summary(
                [_m3.score(make, case, name == "ensemble") for case in cases]
            )
            for name, make in makers.items()
        }
    ).T
    show(f"sMAPE on {len(cases)} series of M3", table.sort_values("sMAPE"), 2)
    for rival in ("Theta", "AutoETS"):
        ratio = table.at["ensemble", "sMAPE"] / table.at[rival, "sMAPE"]
        target(f"ensemble / {rival}", ratio, at_most=1)


PARTS = {"accuracy": accuracy}
