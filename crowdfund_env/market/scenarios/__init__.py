"""Live campaigns as a ``CrowdPromo-v0`` scenario, and what promoting each would do there."""
