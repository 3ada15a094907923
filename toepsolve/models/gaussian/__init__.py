"""The exact likelihood of a stationary Gaussian series, with holes, regressors and differences."""
