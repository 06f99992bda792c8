"""Files: atomic writes, versioned documents, the disk cache and the folders of runs."""
