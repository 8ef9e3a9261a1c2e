"""Signal processing on plain arrays. SciPy is imported where used, to keep start-up short."""
