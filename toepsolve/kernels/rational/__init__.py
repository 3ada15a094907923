"""Bands and rational symbols."""
