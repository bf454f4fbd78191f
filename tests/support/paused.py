"""The command line, with a scan that waits after its second chunk until a file appears.

python paused.py FILE ARGUMENT...
"""

import sys
import time
from pathlib import Path

from seisdoa.cli import main
from seisdoa.scanning import running

if __name__ == "__main__":
    gate, write = Path(sys.argv.pop(1)), running.write_atomically

    def write_and_wait(path, content):
        write(path, content)
        while len(list(path.parent.glob("part-*"))) == 2 and not gate.exists():
            time.sleep(0.01)

    running.write_atomically = write_and_wait
    main()
