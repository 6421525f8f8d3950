from ._decompose import emd as emd
from ._forecaster import EMDForecaster as EMDForecaster
from ._transformer import EMDTransformer as EMDTransformer
