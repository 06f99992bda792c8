"""``planner``: all-or-nothing value tables, one a campaign, at slot prices chosen on a surrogate model."""
