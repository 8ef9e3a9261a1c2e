"""Splits, metrics and the fold runner."""
