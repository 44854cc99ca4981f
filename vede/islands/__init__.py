"""Islands, the migration between them, and running one on a worker."""
