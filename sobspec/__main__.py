"""python -m sobspec."""

import sys

from sobspec._cli import main

if __name__ == "__main__":
    sys.exit(main())
