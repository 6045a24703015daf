"""Sentinel-1 SAFE products."""
