"""The family behind deconv, shape and the covariance estimators: rectangular Toeplitz systems."""
