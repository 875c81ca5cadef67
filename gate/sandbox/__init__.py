"""Runs untrusted programs and brings their results back as data."""
