"""Exact answers for markets that are small enough: the optimum, its policy, and any policy's value."""
