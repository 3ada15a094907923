"""Moved to report.aligned."""

from toepsolve.formats.writing.report.aligned import aligned_lines as aligned_lines
