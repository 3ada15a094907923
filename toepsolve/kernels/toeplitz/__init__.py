"""Toeplitz matrices: the recursions, the doubling and pivoted elimination."""
