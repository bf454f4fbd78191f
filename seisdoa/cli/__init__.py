"""The command line, which parses the arguments, calls a workflow and prints its result."""

import atexit
import ctypes
import gc
import logging
import sys

from seisdoa.cli.commands import app
from seisdoa.common.errors import SeisdoaError


def _tune_memory() -> None:
    """Spare the command a tenth of its time, which would go to managing memory.

    Imports create many objects that the garbage collector need not visit, least of all at exit. The
    GNU C library returns large arrays to the system when they are freed, and the next batch has to
    request them again.
    """
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)
    if sys.platform == "linux" and (set_option := getattr(ctypes.CDLL(None), "mallopt", None)):
        trim_threshold, mmap_threshold = -1, -3
        set_option(trim_threshold, 64 << 20)
        set_option(mmap_threshold, 16 << 20)


def main() -> None:
    """Run the command, and report an expected error as one message with exit status 1."""
    _tune_memory()
    logger = logging.getLogger("seisdoa")
    handler = logging.StreamHandler()
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        app(prog_name="seisdoa")
    except SeisdoaError as error:
        sys.exit(f"Error: {error.for_command_line}")
    except OSError as error:
        where = f" ({error.filename})" if error.filename else ""
        sys.exit(f"Error: {error.strerror or error}{where}.")
    finally:
        logger.removeHandler(handler)
