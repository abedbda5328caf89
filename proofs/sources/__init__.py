"""The claims that the sources make, each with a computed verdict."""
