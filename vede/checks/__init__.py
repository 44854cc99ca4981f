"""Watches for what would make a result wrong or wasteful, and says so or stops the run."""
