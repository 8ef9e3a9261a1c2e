"""Readers that list the recordings of public data sets, one module each."""
