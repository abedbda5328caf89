"""The draft's results: R0, and what its first-order form R1 says of return rates and of two tests."""

from typing import Any

from ...symbolic.testing import expansion, next_generation, return_rate, two_tests
from .results import ROUNDING, Call, part, plain, result, sensitivity

r0 = plain("r0", lambda: next_generation().r0, "The exact R0 = (A*S_u + B*S_n)*C, equation 18.")
A = part("A", lambda: next_generation().r0, "A of equation 18.")
B = part("B", lambda: next_generation().r0, "B of equation 18.")
C = part("C", lambda: next_generation().r0, "C of equation 18.")
S_u = part("S_u", lambda: next_generation().r0, "The untested at the disease-free equilibrium.", "S_u_star")
S_n = part("S_n", lambda: next_generation().r0, "Those awaiting a result at that equilibrium.", "S_n_star")

r0_first_order = plain("r0_first_order", lambda: expansion().first, "R1, the expansion to first order in rho.")
r0_second_order = plain("r0_second_order", lambda: expansion().second, "The expansion to second order in rho.")

dr1_domega = plain("dr1_domega", lambda: return_rate().slope, "The derivative of R1 in omega, equation 20.")
a = plain("a", lambda: return_rate().a, "a of equation 20.")
b = plain("b", lambda: return_rate().b, "b of equation 20.")
c = plain("c", lambda: return_rate().c, "c of equation 20.")
faster_results_threshold = plain(
    "faster_results_threshold", lambda: return_rate().threshold, "What X must exceed: equation 26, corrected."
)


def _require_isolation(at: Call) -> None:
    at.require(at["eta_w"] < 1, "with eta_w = 1 those who wait do not isolate, and R1 never rises with omega")


@result(lambda: return_rate().X)
def X(at: Call) -> Any:
    """p_I*(1 - eta_c)/(1 - eta_w): what a result prevents, against what waiting for it prevents."""
    _require_isolation(at)
    return at(return_rate().X)


@result(lambda: return_rate().Q)
def Q(at: Call) -> Any:
    """Q of equation 22."""
    _require_isolation(at)
    return at(return_rate().Q)


@result(lambda: return_rate().omega_1)
def omega_1(at: Call) -> Any:
    """The root of equation 24. It is negative wherever it is real, so it is never a rate."""
    _require_isolation(at)
    at.require(at(return_rate().Q) <= 1, "Q > 1, so the roots are complex")
    return at(return_rate().omega_1)


@result(lambda: return_rate().omega_2)
def omega_2(at: Call) -> Any:
    """The return rate at which R1 peaks, equation 25. It exists where eta_w < 1 and Q < 0."""
    _require_isolation(at)
    at.require(at(return_rate().X) > 1 + ROUNDING, "Q >= 0, so R1 rises with omega at every return rate")
    return at(return_rate().omega_2)


@result(lambda: return_rate().slope)
def faster_results_help(at: Call) -> Any:
    """Whether R1 falls as omega grows: equation 26 corrected, in a form that holds at eta_w = 1 too."""
    return at(return_rate().slope) < 0


@result(lambda: two_tests().advantage)
def expensive_test_wins(at: Call) -> Any:
    """Whether test 2 gives a lower R1 than test 1: equation 27, in a form that holds at eta_c = 1 too."""
    return at(two_tests().advantage) > 0


@result(lambda: two_tests().yield_gap)
def expensive_test_may_win(at: Call) -> Any:
    """Equation 28, which test 2 must meet to give the lower R1. True if rho_2 > rho_1, where it does not apply."""
    return (at(two_tests().yield_gap) > 0) | (at["rho_2"] > at["rho_1"])


@result(lambda: two_tests().break_even)
def break_even_sensitivity_first_order(at: Call) -> Any:
    """The sensitivity p_2 at which the two tests give the same R1."""
    return sensitivity(at, at(two_tests().break_even), at(two_tests().advantage, p_2=0) > 0)
