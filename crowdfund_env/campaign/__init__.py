"""The one model of a real campaign: its rules, a day of pledges, beliefs about it, and forecasts."""
