from .emd import EMDForecaster as EMDForecaster
from .emd import EMDTransformer as EMDTransformer
from .ensemble import BacktestEnsemble as BacktestEnsemble
from .evaluation import NormalizedRMSE as NormalizedRMSE
from .evaluation import SuccessRate as SuccessRate
from .evaluation import check_lookahead as check_lookahead
from .evaluation import compare as compare
from .io import read_dst as read_dst
from .io import read_nmdb as read_nmdb
from .io import read_omni as read_omni
from .io import read_series as read_series
from .spatial import GridClusterer as GridClusterer
from .spatial import GridForecaster as GridForecaster
from .spatial import forecast_grid as forecast_grid
from .ssa import MSSAForecaster as MSSAForecaster
from .ssa import SSATransformer as SSATransformer

__version__: str
