"""The same as `vitamon train`."""

import sys

from vitamon.cli.main import main

if __name__ == "__main__":
    sys.exit(main(["train", *sys.argv[1:]]))
