"""Private. The SAR mathematics: arrays in, arrays out, and no file or network.

- Geometry: `orbit`, `geodesy`, `radar` (geo2rdr and rdr2geo), `geo2rdr` (the plugins' form of it), `footprint` and
  `lattice` (geometry look-up tables).
- Maps and terrain: `grid`, `epsg`, `burst_grid`, `lonlat`, `dem`, `terrain` and `layover` (layover and shadow).
- Corrections: `ionosphere`, `tec_maps` and `tide`.
- Sentinel-1: `burst_id`, `node` (the ascending node) and `tops` (deramping, calibration, noise and timing).
- Radiometry: `rtc` (area projection). Mathematics that one product alone needs is in a package of that product's name.
- Numerical parts: `spline`, `tricubic`, `radar_table`, `shuffle`, `arrays`, `kernel` (how numba compiles) and `lanes`
  (vectors in kernels).
"""
