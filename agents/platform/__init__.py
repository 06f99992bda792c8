"""Training and playing ``ppo-general`` on ``CrowdPlatform-v0``."""
