"""Where the real recordings are."""

import os
import sys
from pathlib import Path


def recordings():
    """The folder that ``SEISDOA_RECORDINGS`` names. Without it, the benchmark is skipped."""
    if "SEISDOA_RECORDINGS" not in os.environ:
        print("Skipped: SEISDOA_RECORDINGS does not name a folder of real recordings.")
        sys.exit(0)
    return Path(os.environ["SEISDOA_RECORDINGS"])
