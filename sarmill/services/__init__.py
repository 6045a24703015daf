"""Private. Orbit, DEM, geoid and granule clients; the only network."""
