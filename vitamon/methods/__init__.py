"""The ways to get beats or a heart rate from a clip, all behind one protocol."""
