"""Block Toeplitz matrices."""
