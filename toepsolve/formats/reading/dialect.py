"""The earlier home of these names; import them from options.py."""

from toepsolve.formats.reading.options import Dialect, HolePolicy, Need, Note

Holes = HolePolicy
__all__ = ["Dialect", "Holes", "Need", "Note"]
