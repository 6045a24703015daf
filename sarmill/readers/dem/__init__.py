"""DEM and geoid rasters, read a window at a time."""
