"""Upper bounds on the optimum, by pricing the slot. ``docs/solvers.md`` gives the argument."""
