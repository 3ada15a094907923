"""Passes over signals, and the estimators of autoregressions and filters."""
