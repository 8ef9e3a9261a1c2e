"""Timing and scoring vitamon beside bare decoding and open-rppg."""
