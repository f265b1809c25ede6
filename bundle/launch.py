"""Where a bundle starts."""

import sys
from pathlib import Path

from ecgview.__main__ import main_without_console

if __name__ == "__main__":
    if sys.argv[1:2] == ["--check-window"]:
        from bundle.tour import tour

        sys.exit(tour(*map(Path, sys.argv[2:])))
    sys.exit(main_without_console())
