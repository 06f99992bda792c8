"""What is particular to crowdfunding: shaping, exploring starts, a control variate and ``ppo-general``."""
