"""What is particular to crowdfunding: shaping, exploring starts, ``ppo-general`` and the pretrained agents."""
