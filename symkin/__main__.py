"""`python -m symkin` is the `symkin` command."""

import sys

from symkin.cli import main

if __name__ == "__main__":
    sys.exit(main())
