"""Compares two products of a kind, layer by layer."""
