"""``dip``: the deterministic integer program of section 5.1.2."""
