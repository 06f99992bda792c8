"""Trained agents."""

from crowdfund_env import Plugin

PLUGINS: list[Plugin] = []
