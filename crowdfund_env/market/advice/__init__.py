"""Whom to promote, and why."""
