"""``CrowdPromo-v0``: which all-or-nothing campaign holds the homepage slot (Wang, Li and Li, 2025)."""

ENVS = {"CrowdPromo-v0": "Promo"}
