"""``python -m seisdoa``."""

from seisdoa.cli import main

if __name__ == "__main__":
    main()
