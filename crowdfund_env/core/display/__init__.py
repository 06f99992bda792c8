"""What people see: frames, pages, progress bars and safe text."""
