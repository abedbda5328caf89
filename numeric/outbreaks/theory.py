"""Exact results without tracing, where cases are independent and an outbreak is a branching process."""

import math
from collections.abc import Callable
from dataclasses import asdict
from functools import cache
from typing import Any

import mpmath
import numpy as np
import sympy

from ...symbolic.outbreaks import derive_outbreaks
from .parameters import OutbreakParameters, checked_arrays

_ARGUMENTS = ("beta", "gamma_IIs", "gamma_IR", "gamma_IsR", "p_test", "d_test", "Delta")
# Enough for the worst cancellation that the parameters' ranges allow.
_DIGITS = 400


def r_without_tracing(parameters: OutbreakParameters | None = None, **values: Any) -> Any:
    """The mean number whom one case infects, without tracing. Named values override `parameters`, and broadcast.

    >>> round(r_without_tracing(Delta=3), 6)
    0.927241
    """
    arrays = checked_arrays(asdict(parameters or OutbreakParameters()) | values)
    shape = np.broadcast(*arrays.values()).shape
    result = _evaluate({name: np.broadcast_to(arrays[name], shape).ravel() for name in _ARGUMENTS})
    return result.reshape(shape) if shape else float(result[0])


def critical_interval(parameters: OutbreakParameters | None = None, **values: Any) -> float | None:
    """The test interval at which R = 1 without tracing. R rises with the interval.

    It is infinite if R is at most 1 without any testing, and None if R is at least 1 however often people are tested.
    """
    parameters = (parameters or OutbreakParameters()).replace(**values)
    if r_without_tracing(parameters, p_test=0) <= 1:
        return math.inf
    log_interval = _root(lambda x: r_without_tracing(parameters, Delta=math.exp(x)) - 1, -69, 69)
    return None if log_interval == -69 else math.inf if log_interval == 69 else math.exp(log_interval)


def explosion_without_tracing(parameters: OutbreakParameters | None = None, **values: Any) -> float:
    """The probability that one case starts an outbreak that never ends, without tracing and without a cap.

    If each infectee's line survives with probability x, a case founds surviving lines at rate beta*x. The chance that
    it founds any is x times the R of a case whose infectiousness also ends at that rate. So that R is 1.
    """
    point = asdict((parameters or OutbreakParameters()).replace(**values))

    def shortfall(x: float) -> float:
        faster = {name: point[name] + point["beta"] * x for name in ("gamma_IR", "gamma_IsR")}
        return 1 - _evaluate({name: np.array([(point | faster)[name]]) for name in _ARGUMENTS})[0]

    return _root(shortfall, 0.0, 1.0)


def _root(rising: Callable[[float], float], low: float, high: float) -> float:
    """The zero of a rising function, or the end of the range beyond which it lies."""
    from scipy.optimize import brentq

    return low if rising(low) >= 0 else high if rising(high) <= 0 else brentq(rising, low, high, xtol=1e-13)


def _evaluate(point: dict[str, np.ndarray]) -> np.ndarray:
    quick, exact = _functions()
    with np.errstate(all="ignore"):
        result = quick(**point)
    # Doubles lose digits where the two stages' rates nearly meet, and where tests are very frequent.
    first, last = point["gamma_IIs"] + point["gamma_IR"], point["gamma_IsR"]
    delicate = (abs(first - last) < 1e-2 * first) | (np.minimum(first, last) * point["Delta"] < 1e-2)
    with mpmath.workdps(_DIGITS):
        for index in np.flatnonzero(delicate | ~np.isfinite(result)):
            result[index] = exact(**{name: mpmath.mpf(array[index]) for name, array in point.items()})
    return result


@cache
def _functions() -> tuple[Callable[..., np.ndarray], Callable[..., Any]]:
    derivation, symbols = derive_outbreaks(), sympy.symbols(_ARGUMENTS)
    distinct_rates = derivation.written_out(derivation.r_distinct_rates)
    return sympy.lambdify(symbols, distinct_rates, np), sympy.lambdify(symbols, derivation.r, "mpmath")
