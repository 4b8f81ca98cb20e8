"""Run the command as `python -m qncheck`."""

import sys

from qncheck.cli import main

if __name__ == "__main__":
    sys.exit(main())
