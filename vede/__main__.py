import sys

from vede.cli.main import main

sys.exit(main())
