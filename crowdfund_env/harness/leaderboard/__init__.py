"""Every policy on every scenario: the plan, its saved batches, the ranking and the report."""
