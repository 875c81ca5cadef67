"""Local servers and builders that the tests and benchmarks share."""
