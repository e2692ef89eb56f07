"""TNR+: the flow, its fixed point, and their spectra."""
