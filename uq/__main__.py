"""Make `python -m uq` do the same as the `uq` command."""

from uq.cli import main

if __name__ == "__main__":
    main()
