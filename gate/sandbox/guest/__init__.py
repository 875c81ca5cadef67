"""The code that runs inside the sandbox: standard library only, Python 3.10 and later.

These modules travel over standard input, so an image needs nothing of gate. The host imports `trees` alone.
"""
