"""From records to a fitted model."""
