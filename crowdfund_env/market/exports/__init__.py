"""From a platform's files to clean records. It knows no model."""
