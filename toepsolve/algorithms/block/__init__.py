"""Methods for block Toeplitz matrices, whose block (i, j) is the K-by-K matrix R(i-j)."""
