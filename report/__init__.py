"""Reports, written as LaTeX or HTML."""
