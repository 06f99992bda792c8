"""From a model and a campaign's past to its future, and to scenarios."""
