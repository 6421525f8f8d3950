from .ssa import MSSAForecaster as MSSAForecaster
from .ssa import SSATransformer as SSATransformer

__version__: str
