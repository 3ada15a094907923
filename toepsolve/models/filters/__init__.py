"""Filters by least squares: deconv, shape and wiener."""
