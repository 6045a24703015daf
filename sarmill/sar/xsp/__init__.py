"""Image cross-spectra of TOPS bursts, and the wave parameters drawn from them.

`tiling` cuts a `swath` into tiles, and `analysis` measures each: it finds `gaps`, removes bright `targets`, forms the
`modulation`, averages the cross-`spectra`, and derives the `parameters` (azimuth cut-off, MACS and CWAVE). The
transforms are planned in `fourier`, and done in `butterflies`.
"""
