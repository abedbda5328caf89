"""Derivations of the testing-and-isolation paper."""
