"""Formulas as NumPy functions, the eigenvalue check, and simulation."""

from .eigenvalues import check_r0, eigenvalue_r0
from .functions import as_function

__all__ = ["as_function", "check_r0", "eigenvalue_r0"]
