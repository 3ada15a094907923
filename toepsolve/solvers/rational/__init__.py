"""The family behind rational: which methods to try on the matrix of a RationalSymbol."""
