"""From headers to roles: which column holds the goal, the deadline and so on."""
