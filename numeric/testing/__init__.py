"""Results of the testing-and-isolation paper, as NumPy functions."""
