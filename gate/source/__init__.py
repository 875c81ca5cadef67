"""Reads Python as text and syntax trees. Nothing here imports or runs the code that it reads."""
