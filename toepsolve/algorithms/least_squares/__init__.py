"""Rectangular Toeplitz matrices, and their QR factorisation."""
