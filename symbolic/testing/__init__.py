"""Derivations of the testing-and-isolation paper. Each is made from the model's equations on first use, and kept."""

from .comparison import break_even, two_tests
from .exact import intensity, peak
from .first_order import expansion, return_rate
from .generation import next_generation
from .published import published_model

__all__ = [
    "break_even",
    "expansion",
    "intensity",
    "next_generation",
    "peak",
    "published_model",
    "return_rate",
    "two_tests",
]
