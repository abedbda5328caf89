"""Reports, written as LaTeX or HTML."""

from .analysis import Request
from .commands import write_paper, write_report

__all__ = ["Request", "write_paper", "write_report"]
