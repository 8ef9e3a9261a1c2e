"""Simulated people, cameras and ECGs, with exactly known beats."""
