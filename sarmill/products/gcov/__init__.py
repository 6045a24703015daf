"""The NISAR L2 GCOV file, after Rev D (1.1.2) of its specification."""
