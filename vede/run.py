"""`python -m vede.run`, the same as `vede run`."""

import sys

from vede.cli.main import main

if __name__ == "__main__":
    sys.exit(main(["run", *sys.argv[1:]]))
