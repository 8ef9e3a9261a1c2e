"""The same as `vitamon benchmark`."""

import sys

from vitamon.cli.main import main

if __name__ == "__main__":
    sys.exit(main(["benchmark", *sys.argv[1:]]))
