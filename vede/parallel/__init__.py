"""Where islands and evaluations run: this process, its children, or MPI ranks."""
