from ._forecaster import GMDHForecaster as GMDHForecaster
from ._regressor import GMDHRegressor as GMDHRegressor
