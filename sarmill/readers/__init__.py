"""Private. SAFE, RSLC, orbit, DEM and TEC files, read into the types of the science."""
