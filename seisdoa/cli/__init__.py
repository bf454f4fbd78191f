"""The command line, which parses the arguments, calls a workflow and prints its result."""

import logging
import sys

from seisdoa.cli.commands import app
from seisdoa.common.errors import SeisdoaError


def main() -> None:
    """Run the command, and report an expected error as one message with exit status 1."""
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
