"""The epiproof command: argument parsing and printing."""
