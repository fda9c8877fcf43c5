"""`python -m uq`, for where the `uq` script is not on the path."""

from uq.cli.app import main

if __name__ == "__main__":
    main()
