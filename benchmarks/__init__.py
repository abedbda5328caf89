"""Timings of epiproof beside other tools. Run them with `make bench`."""
