"""Run the benchmarks, each in a process of its own. Exits with 1 if a target is missed."""

import argparse
import os
import subprocess
import sys
import time
from pathlib import Path

SCRIPTS = {path.stem: path for path in sorted(Path(__file__).parent.glob("[!_]*.py"))}


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(SCRIPTS))
    parser.add_argument("--quick", action="store_true", help="fewer cases, seeds and repeats")
    parser.add_argument("--data", type=Path, metavar="DIR", help="the folder of public data")
    options = parser.parse_args()
    for name in sorted(set(options.names) - set(SCRIPTS)):
        parser.error(f"there is no benchmark {name}; choose from {', '.join(SCRIPTS)}")
    if options.data and not options.data.is_dir():
        parser.error(f"{options.data} is not a folder")

    # One thread, as the command has, for labrf and its peers alike.
    settings = {"OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1", "PYTHONUNBUFFERED": "1"}
    if options.quick:
        settings["LABRF_BENCHMARK_QUICK"] = "1"
    if options.data:
        settings["LABRF_TEST_DATA"] = str(options.data.resolve())
    failed = []
    for name in options.names or SCRIPTS:
        print(f"== {name}", flush=True)
        began = time.monotonic()
        if subprocess.run([sys.executable, SCRIPTS[name]], env=os.environ | settings).returncode:
            failed.append(name)
        print(f"({time.monotonic() - began:.0f} s)\n", flush=True)
    print(f"MISSED or failed: {', '.join(failed)}" if failed else "No target was missed.")
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(main())
