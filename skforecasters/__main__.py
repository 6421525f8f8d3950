"""``python -m skforecasters``."""

import sys

from skforecasters.cli._main import main

if __name__ == "__main__":
    sys.exit(main())
