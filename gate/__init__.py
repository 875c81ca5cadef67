"""Keeps hallucinated code out of main by semantic triangulation. The Python interface is `gate.api`."""

__version__ = "0.1.0"
