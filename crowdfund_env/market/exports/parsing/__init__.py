"""From tables whose roles are known to records."""
