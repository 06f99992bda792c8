"""Scores and ranks policies on any family of environments."""
