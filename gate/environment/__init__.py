"""What a repository's code needs around it: packages, a Python version, data, and its test runner's settings.

Everything here reads files as data. Nothing of the repository is imported or run, `setup.py` included.
"""
