"""The policies of ``CrowdPromo-v0``, but for ``dp``, which is the exact solver's own."""
