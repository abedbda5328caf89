"""Formulas as NumPy functions, the eigenvalue check, and simulation."""
