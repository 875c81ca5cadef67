"""Reads a pull request and posts a review, through PyGithub."""
