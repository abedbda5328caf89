"""Outbreaks under periodic testing and tracing."""
