from ._forecaster import MSSAForecaster as MSSAForecaster
from ._transformer import SSATransformer as SSATransformer
