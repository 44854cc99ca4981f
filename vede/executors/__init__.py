"""Where evaluations run: in this process, in its children, or on MPI ranks."""
