"""Moved to files.save."""

from toepsolve.formats.writing.files.save import save_field as save_field
