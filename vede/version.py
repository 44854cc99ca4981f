VERSION = "0.1.0"
FORMAT_VERSION = 3  # of the run file
WITHOUT_ARRAYS = 2  # the version that a run needs whose outputs are all numbers
