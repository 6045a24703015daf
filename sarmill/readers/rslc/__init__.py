"""NISAR RSLC files, in their several layouts."""
