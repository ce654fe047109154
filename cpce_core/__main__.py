"""`python -m cpce_core` is the `cpce` command."""

import sys

from cpce_core.cli import main

if __name__ == "__main__":
    sys.exit(main())
