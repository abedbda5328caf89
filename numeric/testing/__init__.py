"""Results of the testing-and-isolation paper, as NumPy functions. Each is derived on its first call.

>>> print(f"{r0():.4f} {omega_2(eta_c=0.1):.4f}")
1.4044 0.3644
"""

from . import published
from .draft import (
    A,
    B,
    C,
    Q,
    S_n,
    S_u,
    X,
    a,
    b,
    break_even_sensitivity_first_order,
    c,
    dr1_domega,
    expensive_test_may_win,
    expensive_test_wins,
    faster_results_help,
    faster_results_threshold,
    omega_1,
    omega_2,
    r0,
    r0_first_order,
    r0_second_order,
)
from .exact import (
    backfire_intensity,
    break_even_sensitivity,
    dr0_drho,
    greatest_intensity,
    least_intensity,
    least_intensity_first_order,
    peak_omega,
)
from .results import DoesNotExist
from .validation import validate

__all__ = [
    "A",
    "B",
    "C",
    "DoesNotExist",
    "Q",
    "S_n",
    "S_u",
    "X",
    "a",
    "b",
    "backfire_intensity",
    "break_even_sensitivity",
    "break_even_sensitivity_first_order",
    "c",
    "dr0_drho",
    "dr1_domega",
    "expensive_test_may_win",
    "expensive_test_wins",
    "faster_results_help",
    "faster_results_threshold",
    "greatest_intensity",
    "least_intensity",
    "least_intensity_first_order",
    "omega_1",
    "omega_2",
    "peak_omega",
    "published",
    "r0",
    "r0_first_order",
    "r0_second_order",
    "validate",
]
