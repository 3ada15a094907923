"""Moved to report.sections."""

from toepsolve.formats.writing.report.sections import Column as Column
