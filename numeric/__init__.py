"""Formulas as NumPy functions, the eigenvalue check, and simulation."""

from .critical import critical_values
from .eigenvalues import check_r0, eigenvalue_r0
from .functions import as_function
from .sensitivity import dropped_parameters, sensitivities

__all__ = ["as_function", "check_r0", "critical_values", "dropped_parameters", "eigenvalue_r0", "sensitivities"]
