"""Methods for a Toeplitz matrix given by all its diagonals."""
