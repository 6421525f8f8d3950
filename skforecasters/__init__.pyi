from .evaluation import NormalizedRMSE as NormalizedRMSE
from .evaluation import SuccessRate as SuccessRate
from .evaluation import check_lookahead as check_lookahead
from .evaluation import compare as compare
from .ssa import MSSAForecaster as MSSAForecaster
from .ssa import SSATransformer as SSATransformer

__version__: str
