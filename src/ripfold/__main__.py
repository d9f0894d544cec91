"""``python -m ripfold``."""

import sys

from ripfold._cli import main

if __name__ == "__main__":
    sys.exit(main())
