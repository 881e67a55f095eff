"""Starts the command line, which itself needs packages that a small install lacks."""

import os
import sys

from rtcolor.errors import MissingPackageError
from rtcolor.packages import naming_missing_packages


def main() -> None:
    # Small matrices gain nothing from BLAS's threads, which spin. NumPy reads this when it is imported.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        with naming_missing_packages():
            from rtcolor import cli

            cli.main()
    except MissingPackageError as error:
        sys.exit(f"rtcolor: {error}")


if __name__ == "__main__":
    main()
