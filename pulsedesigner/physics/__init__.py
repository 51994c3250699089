"""Field maps, targets, the coil model, waveforms, Bloch simulation and SAR, in SI units."""
