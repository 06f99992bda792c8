"""What every family of environments shares: seeding, autoreset, scenario files and rendering."""
