"""From a centred series to AR coefficients: one estimator a file."""
