"""Ask/tell algorithms over arrays. They do no MPI, files, printing or evaluating."""
