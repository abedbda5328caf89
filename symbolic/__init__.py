"""Models, their equilibria and R0, as exact formulas."""
