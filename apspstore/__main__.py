"""`python -m apspstore`, the same as the command `apspstore`."""

import sys

from apspstore.cli import main

if __name__ == "__main__":
    sys.exit(main())
