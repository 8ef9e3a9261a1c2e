"""The same as `vitamon export`."""

import sys

from vitamon.cli.main import main

if __name__ == "__main__":
    sys.exit(main(["export", *sys.argv[1:]]))
