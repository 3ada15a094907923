"""Arithmetic in more digits than double: in pairs of doubles, and in decimals."""
