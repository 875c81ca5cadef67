"""Scores triangulation and the baselines of Dai et al. on labelled cases."""
