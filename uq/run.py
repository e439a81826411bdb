"""Make `python -m uq.run STUDY` do the same as `uq run STUDY`."""

import sys

from uq.cli import main

if __name__ == "__main__":
    main(["run", *sys.argv[1:]])
