from ._forecaster import BacktestEnsemble as BacktestEnsemble
from ._pooled import PooledForecaster as PooledForecaster
