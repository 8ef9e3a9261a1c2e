"""The same as `vitamon evaluate`."""

import sys

from vitamon.cli.main import main

if __name__ == "__main__":
    sys.exit(main(["evaluate", *sys.argv[1:]]))
