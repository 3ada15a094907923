"""Series of several channels: their lags, and vector autoregressions."""
