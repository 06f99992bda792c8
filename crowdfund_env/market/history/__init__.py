"""Policies played on a platform's own history."""
