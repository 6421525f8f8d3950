from ._align import align_lags as align_lags
