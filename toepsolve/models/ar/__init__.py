"""Autoregressive models: of one series, of a batch, and in vector/ of several channels."""
