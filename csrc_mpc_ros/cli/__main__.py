"""`python -m csrc_mpc_ros.cli` is `csrc-mpc`."""

import sys

from csrc_mpc_ros.cli import main

if __name__ == "__main__":
    sys.exit(main())
