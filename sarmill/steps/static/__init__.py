"""The steps that make CSLC-S1-STATIC."""
