"""Renders one report in several ways. Whatever came from a pull request, a model or a sandbox stays text."""
