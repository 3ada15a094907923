"""Methods for banded, rational and almost-Toeplitz matrices, after Dickinson."""
