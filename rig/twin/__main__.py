"""`python -m rig.twin BENCH --write FILE`, and the process that `rig run` starts."""

import argparse
import sys
from pathlib import Path

from instruments.base.errors import InputError
from rig.bench.model import load_bench
from rig.twin.process import serve, serve_parent, stop_on_signals, write_bench


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m rig.twin", description="Emulate a bench.")
    parser.add_argument("bench", nargs="?", help="a bench file with an `emulate` section")
    parser.add_argument("--write", type=Path, default=Path("twin-bench.yaml"), metavar="FILE")
    parser.add_argument("--child", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    try:
        if options.child:
            serve_parent()
        else:
            bench = load_bench(options.bench)
            serve(bench, lambda resolved: write_bench(resolved, options.write), stop_on_signals())
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)


if __name__ == "__main__":
    main()
