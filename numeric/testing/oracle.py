"""Seeded points, answers found from eigenvalues alone, and the verdict on a difference from them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...symbolic import CheckFailed
from ...symbolic.testing import next_generation
from ...symbolic.testing.generation import DRAFT, PUBLISHED
from ..eigenvalues import eigenvalue_r0

Points = dict[str, Any]

_EDGE_SHARE = 0.08
_GRID = np.linspace(-12, 12, 33)
_GOLDEN, _NARROWINGS = (5**0.5 - 1) / 2, 26


def sample(count: int, seed: int) -> Points:
    """Points of the draft's domain. Each edge holds some of them, independently, so that corners occur too."""
    random = np.random.default_rng(seed)

    def spread(low: float, high: float) -> Any:
        return np.exp(random.uniform(np.log(low), np.log(high), count))

    def with_edges(values: Any, *edges: Any) -> Any:
        which = (random.random(count) / _EDGE_SHARE).astype(int)
        return np.select([which == index for index in range(len(edges))], edges, values)

    gamma, omega, W_I = spread(0.05, 1), spread(0.05, 5), spread(0.5, 2)
    eta_w = with_edges(random.random(count) ** 0.5, 0, 1)
    return {
        "beta": gamma * spread(0.8, 4),
        "gamma": gamma,
        "omega": omega,
        "rho": omega * with_edges(random.random(count) ** 2, 0, 0.9999),
        "eta_w": eta_w,
        "eta_c": eta_w * with_edges(random.random(count), 0, 1),
        "p_I": with_edges(random.random(count) ** 0.5, 0, 1),
        "p_R": with_edges(random.random(count), 0, 1),
        "W_S": W_I * with_edges(spread(0.03, 3), 1),
        "W_I": W_I,
        "W_R": spread(0.5, 2),
        "N_0": spread(1e2, 1e8),
    }


def as_published(points: Points) -> Points:
    kept = {name: values for name, values in points.items() if not name.startswith("eta")}
    return kept | {"theta_w": 1 - points["eta_w"], "theta_c": 1 - points["eta_c"]}


def without(points: Points, *names: str) -> Points:
    return {name: values for name, values in points.items() if name not in names}


def radius(points: Points, **changes: Any) -> Any:
    """R0 from eigenvalues. The equations continue past the domain's edges, so a difference may step over one."""
    model = PUBLISHED if "theta_w" in points else DRAFT
    return eigenvalue_r0(next_generation(model).derivation, points | changes)


def small_intensity(points: Points) -> Any:
    """An intensity that is small beside this is small: few wait for a result, and few of the infected are tested."""
    return 1 / (1 / points["omega"] + points["W_I"] / (points["W_S"] * points["gamma"]))


def initial_slope(points: Points, **changes: Any) -> Any:
    """dR0/drho at rho = 0, by a central difference."""
    points = points | changes
    step = 1e-4 * small_intensity(points)
    return (radius(points, rho=step) - radius(points, rho=-step)) / (2 * step)


@dataclass(frozen=True)
class Search:
    """The highest point found, its height, the greater height of the two ends, and the heights on the first grid."""

    place: Any
    height: Any
    at_ends: Any
    grid: Any
    heights: Any


def maximise(function: Any, place: Any) -> Search:
    """A grid, then golden sections, over `place(x)` for x from -12 to 12, at many points at once."""
    grid = place(_GRID[:, None])
    heights = function(grid)
    best = heights.argmax(axis=0)
    left, right = _GRID[np.maximum(best - 1, 0)], _GRID[np.minimum(best + 1, len(_GRID) - 1)]
    x = left + _GOLDEN * (right - left)
    height = function(place(x))
    for _ in range(_NARROWINGS):
        other = left + right - x
        other_height = function(place(other))
        is_better = other_height > height
        x, loser = np.where(is_better, other, x), np.where(is_better, x, other)
        height = np.maximum(height, other_height)
        left, right = np.where(loser < x, loser, left), np.where(loser < x, right, loser)
    return Search(place(x), height, np.maximum(heights[0], heights[-1]), grid, heights)


@dataclass(frozen=True)
class Check:
    """`points` counts those at which there was something to compare; `measure` says what the error is."""

    name: str
    measure: str
    points: int
    worst_error: float
    tolerance: float


def judge(
    name: str, measure: str, tolerance: float, points: Points, errors: Any, counted: Any = True, wrong: Any = False
) -> Check:
    """NaN is a failure where it is counted. `wrong` marks false answers on whether something exists."""
    counted = np.broadcast_to(counted, errors.shape)
    errors = np.where(counted, np.nan_to_num(np.abs(errors.astype(float)), nan=np.inf, posinf=np.inf), 0)
    errors = np.where(wrong, np.inf, errors)
    worst = int(errors.argmax())
    if errors[worst] > tolerance:
        where = ", ".join(f"{key} = {values[worst]:.17g}" for key, values in points.items())
        cause = f"the check '{name}' fails: {measure} {errors[worst]:.3g}, above {tolerance:g}, at {where}."
        raise CheckFailed(cause, "Do not use this result. It is a fault in epiproof: please report it.")
    return Check(name, measure, int(counted.sum()), float(errors[worst]), tolerance)
