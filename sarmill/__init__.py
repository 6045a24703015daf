"""A science data system for SAR."""
