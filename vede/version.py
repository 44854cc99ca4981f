VERSION = "0.1.0"
FORMAT_VERSION = 3  # of the run file
PLAIN_FORMAT = 2  # the version that a run needs without arrays, constants, cases or reports
