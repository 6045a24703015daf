"""The steps that make a GCOV."""
