"""`python -m permabench.app` is the `permabench` program."""

import sys

from .cli import main

if __name__ == "__main__":
    sys.exit(main())
