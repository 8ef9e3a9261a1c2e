"""Studies: listing, simulating, aligning and caching recordings."""
