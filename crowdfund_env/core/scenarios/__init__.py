"""Scenarios, and the ways to have many: generators, lists and pools."""
