"""Every formula against R0 computed from eigenvalues, at seeded points."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...symbolic import InputError
from ..progress import Progress, silent
from . import draft, exact, published
from .oracle import Check, Points, as_published, initial_slope, judge, radius, sample, small_intensity, without
from .searches import check_intensities, check_omega_2_nearby, check_peaks

_FEWEST_POINTS = 1000
_OF_TESTS = "rho_1", "rho_2", "p_1", "p_2"
_RELATIVE = "relative error"
_DIFFERENCE, _DISAGREEMENTS = "scaled error in the slope", "disagreements"


def validate(points: int = 10_000, seed: int = 0, progress: Progress = silent) -> list[Check]:
    """Check every result against eigenvalues. Raises CheckFailed, with the worst point, if one does not hold."""
    if not isinstance(points, int) or points < _FEWEST_POINTS:
        raise InputError(f"points = {points!r} would leave some checks empty.", f"Give at least {_FEWEST_POINTS}.")
    # Checks that take many eigenvalue problems at each point have fewer points. A search takes about a hundred.
    many, some, few = (sample(points // share, seed) for share in (1, 10, 40))
    groups = [
        _r0(many),
        _expansions(many, some),
        _faster_results(many),
        _two_tests(_with_two_tests(many, seed + 1)),
        _break_even(_with_two_tests(some, seed + 1)),
        _published(some),
        check_peaks(few),
        check_omega_2_nearby(many),
        check_intensities(few),
    ]
    checks: list[Check] = []
    for done, group in enumerate(groups):
        progress("Checking the testing paper against eigenvalues", done, len(groups))
        with np.errstate(all="ignore"):
            checks += group
    return checks


def _r0(points: Points) -> Iterator[Check]:
    yield judge("R0", _RELATIVE, 1e-9, points, draft.r0(**points) / radius(points) - 1)
    points = as_published(points)
    computed = radius(points)
    yield judge("R0, published model", _RELATIVE, 1e-9, points, published.r0(**points) / computed - 1)
    errors = published.delta(**points) - (1 - computed * points["gamma"] / points["beta"])
    yield judge("Delta", "absolute error", 1e-9, points, errors)


def _order(name: str, function: Any, points: Points, power: int) -> Check:
    """Halving rho must divide the error by 2**power, wherever the error stands clear of rounding."""
    untested, rho = points["beta"] / points["gamma"], 1e-6 ** (1 / power) * small_intensity(points)
    larger, smaller = (abs(function(**points | {"rho": x}) - radius(points, rho=x)) / untested for x in (rho, rho / 2))
    return judge(name, "error in the observed power", 0.02, points, np.log2(larger / smaller) - power, larger > 1e-11)


def _expansions(many: Points, some: Points) -> Iterator[Check]:
    yield _order("First-order error falls as rho^2", draft.r0_first_order, many, 2)
    yield _order("Second-order error falls as rho^3", draft.r0_second_order, some, 3)
    yield _order("Error of Delta1 falls as rho^2", _published_first_order, as_published(some), 2)


def _published_first_order(**points: Any) -> Any:
    return points["beta"] / points["gamma"] * (1 - published.delta_first_order(**points))


def _slope_in_omega(points: Points) -> tuple[Any, Any]:
    """omega times the derivative of dR0/drho at rho = 0, and the size of that slope."""
    faster, slower = (initial_slope(points, omega=points["omega"] * (1 + step)) for step in (1e-3, -1e-3))
    return (faster - slower) / 2e-3, points["beta"] / points["gamma"] / small_intensity(points)


def _faster_results(points: Points) -> Iterator[Check]:
    change, size = _slope_in_omega(points)
    rho, omega = points["rho"], points["omega"]
    errors = (omega * draft.dr1_domega(**points) - rho * change) / (size * np.where(rho > 0, rho, 1))
    yield judge("dR1/domega", _DIFFERENCE, 1e-5, points, errors)
    helps, ratio = change < 0, draft.X(invalid="nan", **points)
    wrong = draft.faster_results_help(**points) != (helps & (rho > 0))
    wrong |= np.isfinite(ratio) & ((ratio > draft.faster_results_threshold(**points)) != helps)
    yield judge("Faster results help", _DISAGREEMENTS, 0, points, wrong, np.abs(change) > 1e-6 * size)


def _with_two_tests(points: Points, seed: int) -> Points:
    """Test 1 is used more often than test 2, and is less sensitive."""
    other = sample(len(points["rho"]), seed)
    rho_2, rho_1 = np.sort([points["rho"], points["omega"] * other["rho"] / other["omega"]], axis=0)
    p_1, p_2 = np.sort([points["p_I"] ** 4, other["p_I"]], axis=0)
    return without(points, "rho", "p_I") | {"rho_1": rho_1, "rho_2": rho_2, "p_1": p_1, "p_2": p_2}


def _whole(tests: Points, rho: Any, p: Any) -> Any:
    return radius(without(tests, *_OF_TESTS), rho=rho, p_I=p) * tests["gamma"] / tests["beta"]


def _linear(tests: Points, rho: Any, p: Any) -> Any:
    """The first-order change in R0, scaled to be at most about 1."""
    size = tests["beta"] / tests["gamma"] * np.where(tests["rho_1"] > 0, tests["rho_1"], 1) / small_intensity(tests)
    return rho * initial_slope(without(tests, *_OF_TESTS), p_I=p) / size


def _two_tests(tests: Points) -> Iterator[Check]:
    lead = _linear(tests, tests["rho_1"], tests["p_1"]) - _linear(tests, tests["rho_2"], tests["p_2"])
    decided, wins = np.abs(lead) > 1e-7, lead > 0
    yield judge(
        "The expensive test wins", _DISAGREEMENTS, 0, tests, draft.expensive_test_wins(**tests) != wins, decided
    )
    yield judge(
        "Its necessary condition", _DISAGREEMENTS, 0, tests, ~draft.expensive_test_may_win(**tests), decided & wins
    )


def _break_even(tests: Points) -> Iterator[Check]:
    for name, function, level, tolerance in (
        ("Break-even sensitivity, first order", draft.break_even_sensitivity_first_order, _linear, 1e-7),
        ("Break-even sensitivity, exact", exact.break_even_sensitivity, _whole, 1e-9),
    ):
        tie, target = function(invalid="nan", **tests), level(tests, tests["rho_1"], tests["p_1"])
        exists = np.isfinite(tie)
        gap, at_one = (level(tests, tests["rho_2"], p) - target for p in (np.where(exists, tie, 0), 1))
        missed = ~exists & (gap > tolerance) & (at_one < -tolerance)
        yield judge(name, "scaled gap between the tests", tolerance, tests, gap, exists, missed)


def _published(points: Points) -> Iterator[Check]:
    points = as_published(points)
    untested, omega, rho = points["beta"] / points["gamma"], points["omega"], points["rho"]
    k, phi = points["W_I"] / points["W_S"], omega * rho / (omega - rho)
    reach = phi + small_intensity(points)
    moves: tuple[tuple[str, Any, Any, Any], ...] = (
        # A backward difference, since past theta_c = 1 an eigenvalue can turn negative.
        ("dDelta/dtheta_c", published.ddelta_dtheta_c, 1, lambda h: {"theta_c": points["theta_c"] + h - 1e-4}),
        ("dDelta/dk", published.ddelta_dk, k, lambda h: {"W_I": (k + h) * points["W_S"]}),
        ("dDelta/dphi", published.ddelta_dphi, reach, lambda h: {"rho": omega * (phi + h) / (omega + phi + h)}),
    )
    for name, function, unit, moved in moves:
        change = (radius(points | moved(-1e-4 * unit)) - radius(points | moved(1e-4 * unit))) / (2e-4 * untested)
        yield judge(name, _DIFFERENCE, 1e-7, points, unit * function(**points) - change)
    change, size = _slope_in_omega(points)
    errors = (untested * omega * published.ddelta1_domega(**points) + rho * change) / (size * np.where(rho > 0, rho, 1))
    yield judge("dDelta1/domega", _DIFFERENCE, 1e-5, points, errors)
