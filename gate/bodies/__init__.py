"""Judges a written body: calls, then disputes, then rulings, then a verdict.

`examination.py` runs everything and returns plain data. `verdict.py` turns that and the rulings into a verdict.
"""
