"""Moved to labels."""

from toepsolve.formats.writing.labels import labelled as labelled
