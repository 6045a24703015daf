"""Image cross-spectra of TOPS bursts, and the wave parameters drawn from them."""
