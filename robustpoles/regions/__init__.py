"""The geometry of regions of the complex plane."""
