"""The formulas for peaks and thresholds, against numerical searches over eigenvalues."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from . import draft, exact, published
from .oracle import (
    Check,
    Points,
    Search,
    as_published,
    initial_slope,
    judge,
    maximise,
    radius,
    small_intensity,
    without,
)


def _against_search(name: str, points: Points, claimed: Any, function: Any, search: Search, noise: Any) -> Check:
    """A clear peak must be where the formula says. Where none is clear, a claimed one must be as high as any found."""
    is_clear, exists = search.height > search.at_ends + 1e4 * noise, np.isfinite(claimed)
    is_lower = function(np.where(exists, claimed, search.place)) < search.height - 1e2 * noise
    return judge(
        name,
        "relative error in the place",
        1e-3,
        points,
        claimed / search.place - 1,
        is_clear,
        ~is_clear & exists & is_lower,
    )


def check_omega_2_nearby(points: Points) -> Iterator[Check]:
    """One Newton step of a maximiser, started at the formula's answer, must stay there."""
    claimed = draft.omega_2(invalid="nan", **without(points, "omega", "rho"))
    start, step = np.where(np.isfinite(claimed), claimed, 1), 0.02
    below, here, above = (initial_slope(points, omega=start * np.exp(x)) for x in (-step, 0, step))
    bend = below - 2 * here + above
    noise = 1e-9 * points["beta"] / points["gamma"] / small_intensity(points | {"omega": start})
    is_clear = np.isfinite(claimed) & (np.abs(bend) > noise)
    move = step * (below - above) / (2 * bend)
    yield judge(
        "omega_2, by a local search", "relative error in the place", 1e-3, points, move, is_clear, is_clear & (bend > 0)
    )


def check_peaks(points: Points) -> Iterator[Check]:
    gamma, rho = points["gamma"], points["rho"]
    untested = points["beta"] / gamma
    for name, formula, at in (
        ("omega_2", draft.omega_2, points),
        ("omega_2, published model", published.omega_2, as_published(points)),
    ):

        def slope(omega: Any, at: Points = at) -> Any:
            return initial_slope(at, omega=omega)

        search = maximise(slope, lambda x: gamma * np.exp(0.6 * x))
        noise = 1e-9 * untested / small_intensity(at | {"omega": search.place})
        yield _against_search(name, at, formula(invalid="nan", **without(at, "omega", "rho")), slope, search, noise)

    def height(omega: Any) -> Any:
        return radius(points, omega=omega)

    search = maximise(height, lambda x: rho + gamma * np.exp(x))
    claimed = exact.peak_omega(invalid="nan", **without(points, "omega"))
    yield _against_search("Peak of the exact R0", points, claimed, height, search, 1e-11 * untested)


def check_intensities(points: Points) -> Iterator[Check]:
    omega, given = points["omega"], without(points, "rho")

    def depth(rho: Any) -> Any:
        return -radius(points, rho=rho)

    search = maximise(depth, lambda x: omega / (1 + np.exp(-x)))
    claimed, noise = exact.backfire_intensity(invalid="nan", **given), 1e-11 * points["beta"] / points["gamma"]
    yield _against_search("Intensity at which testing backfires", points, claimed, depth, search, noise)

    # R0 must be 1 at each end of the interval, and below 1 at exactly those searched intensities that lie inside it.
    least, greatest = (f(invalid="nan", **given) for f in (exact.least_intensity, exact.greatest_intensity))
    tried, levels = np.vstack([search.grid, search.place]), -np.vstack([search.heights, search.height])
    inside = (tried > least) & ~(tried >= greatest)
    wrong = ((inside != (levels < 1)) & (np.abs(levels - 1) > 1e-9)).any(axis=0)
    gaps = [np.where(end > 0, np.abs(depth(np.nan_to_num(end)) + 1), 0) for end in (least, greatest)]
    yield judge(
        "Intensities that bring R0 below 1", "distance of R0 from 1", 1e-9, points, np.maximum(*gaps), wrong=wrong
    )

    least, slope = exact.least_intensity_first_order(invalid="nan", **given), initial_slope(points)
    reached = points["beta"] / points["gamma"] + slope * np.where(np.isfinite(least), least, omega) - 1
    wrong = np.where(np.isfinite(least), (least == 0) & (reached > 0), reached < -1e-6)
    name = "Least intensity, first order"
    yield judge(name, "distance of R1 from 1", 1e-6, points, reached, least > 0, wrong)
