from oracles import draw

from toepsolve.algorithms.toeplitz.innovations import summed_filters


def exercise(rng, size, dtype):
    """Factorization.colour itself takes this way only for far larger matrices."""
    summed_filters(0.1 * draw(rng, size - 1, dtype), draw(rng, (2, size), dtype))
