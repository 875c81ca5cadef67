"""Gathers evidence from a model. No prompt holds the body under review, or another sample."""
