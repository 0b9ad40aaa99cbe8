"""`labrf analyze` on a folder: two processes beside one, and a repeated run beside the first."""

import tempfile
from pathlib import Path

from _harness import LABRF, QUICK, Figures, best_times, python
from _inputs import resonator_array

from labrf import write_network
from labrf.batch.workers import usable_cores


def main():
    figures, count = Figures(), 8 if QUICK else 40
    with tempfile.TemporaryDirectory() as folder:
        for number in range(count):
            write_network(resonator_array(1, 401 + number), Path(folder, f"{number}.s1p"))

        def analysis(*flags):
            return python(*LABRF, "analyze", ".", "--band", "0.9:1.1GHz", *flags, cwd=folder)

        analysis()()
        jobs = [analysis("--no-cache", "--jobs", n) for n in (1, 2)]
        one_s, two_s, again_s = best_times(*jobs, analysis(), rounds=1 if QUICK else 3)
    target = 1.7 if usable_cores() > 1 and not QUICK else None
    figures.speedup(f"analyze, {count} files: --jobs 2 beside --jobs 1", two_s, one_s, target)
    figures.speedup(f"analyze, {count} files: again beside --jobs 1", again_s, one_s)
    figures.exit()


if __name__ == "__main__":
    main()
