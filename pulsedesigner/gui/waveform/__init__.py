"""A pulse as it is played: its waveforms, their simulation, and their export."""
