"""Radiometric terrain correction (RTC) and geocoding by area projection.

The method is that of Shiroma, Lavalle and Buckley, "An Area-Based Projection Algorithm for SAR Radiometric Terrain
Correction and Geocoding", IEEE TGRS 60, 2022.

- The method: `projection` maps the terrain into the radar image, `overlap` measures its areas there, `shadow` finds
  hidden samples, `averaging` averages samples over map pixels, and `geocoder` joins the four.
- What is averaged: `samples` and `covariance` for a GCOV, and `burst_samples` for a TOPS burst.
- RTC-S1's layers: `backscatter`, `static_layers`, `incidence` and `map_mask`.
"""
