"""``entity-ppo`` and ``entity-dqn``: one network, shared by all rows, for every env and size."""
