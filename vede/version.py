VERSION = "0.1.0"
FORMAT_VERSION = 2  # of the run file
