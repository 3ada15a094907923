"""Results to reports, files and plots."""
