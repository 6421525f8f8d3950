from ._clusterer import GridClusterer as GridClusterer
from ._field import forecast_grid as forecast_grid
from ._forecaster import GridForecaster as GridForecaster
