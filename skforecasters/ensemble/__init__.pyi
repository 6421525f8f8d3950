from ._forecaster import BacktestEnsemble as BacktestEnsemble
