"""The policies of ``CrowdPlatform-v0``."""
