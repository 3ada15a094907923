"""Moved to files.json_text."""

from toepsolve.formats.writing.files.json_text import json_bytes as json_bytes
