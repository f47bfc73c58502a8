"""`python -m ndx_sync`, for where pip's scripts are not on the PATH."""

import sys

from ndx_sync.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
