"""The published model's results. Isolation is an efficacy, theta = 1 - eta, and k is W_I/W_S."""

from typing import Any

from ...symbolic.testing import next_generation, published_model
from ...symbolic.testing.generation import PUBLISHED
from ...symbolic.testing.published import a_4, b_4, c_4
from .results import ROUNDING, Call, part, plain, result

__all__ = [
    "C_1",
    "C_2",
    "C",
    "ddelta1_domega",
    "ddelta_dk",
    "ddelta_dphi",
    "ddelta_dtheta_c",
    "delta",
    "delta_first_order",
    "omega_1",
    "omega_2",
    "r0",
]

# Not computed from Delta, which would lose digits where R0 is near 0.
r0 = plain("r0", lambda: next_generation(PUBLISHED).r0, "The exact R0 = (beta/gamma)*(1 - Delta).")
delta = plain("delta", lambda: published_model().delta, "Delta, the share of transmission that is prevented.")
C = part("C", lambda: published_model().delta, "The denominator of Delta.")
C_1 = part("C_1", lambda: published_model().delta, "The part C_1 of Delta.")
C_2 = part("C_2", lambda: published_model().delta, "The part C_2 of Delta.")
delta_first_order = plain("delta_first_order", lambda: published_model().delta1, "Delta1: first order in rho.")
ddelta1_domega = plain("ddelta1_domega", lambda: published_model().ddelta1_domega, "dDelta1/domega.")
ddelta_dtheta_c = plain("ddelta_dtheta_c", lambda: published_model().ddelta_dtheta_c, "dDelta/dtheta_c.")
ddelta_dk = plain("ddelta_dk", lambda: published_model().ddelta_dk, "dDelta/dk, with the factor gamma*rho.")
ddelta_dphi = plain("ddelta_dphi", lambda: published_model().ddelta_dphi, "dDelta/dphi, phi = omega*rho/(omega - rho).")

_a, _b, _c = (part(x.name, lambda: published_model().ddelta1_domega, "A coefficient.") for x in (a_4, b_4, c_4))


@result(lambda: published_model().roots[0])
def omega_1(at: Call) -> Any:
    """The root of dDelta1/domega that is never positive."""
    root = at(published_model().roots[0])
    at.require(root <= 0, "the roots are complex, or a_4 = b_4")
    return root


@result(lambda: published_model().roots[1])
def omega_2(at: Call) -> Any:
    """The return rate at which Delta1 is least, and so R1 peaks. It exists where theta_w > 0 and a_4 > b_4."""
    at.require(at(_c.formula) > 0, "with theta_w = 0, Delta1 never falls as omega grows")
    at.require(at(_a.formula) > (1 + ROUNDING) * at(_b.formula), "a_4 <= b_4, so Delta1 falls at every return rate")
    return at(published_model().roots[1])
