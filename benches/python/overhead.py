"""What Python adds to the speed problems: `solve`, over the same run in memory from Rust.

cargo build --release --bin race
python benches/python/overhead.py target/release/race
"""

import statistics
import subprocess
import sys
import time
from pathlib import Path

from equations import PROBLEMS

import pseudosym

ROUNDS = 7
#: Each side of a round repeats a short run for about this many seconds, and its best time counts.
SECONDS = 0.2


def in_python(path: Path) -> float:
    started = time.perf_counter()
    pseudosym.solve(path, threads=1)
    return time.perf_counter() - started


def in_rust(path: Path, repeats: int) -> float:
    times = subprocess.check_output([sys.argv[1], "--solve", path, "--solves", str(repeats)])
    return min(map(float, times.split()))


def main() -> None:
    ratios = []
    for path in PROBLEMS:
        repeats = 1 + int(SECONDS / in_python(path))
        rounds = [
            (in_rust(path, repeats), min(in_python(path) for _ in range(repeats)))
            for _ in range(ROUNDS)
        ]
        ratios.append(statistics.median(python / rust for rust, python in rounds))
        print(f"{path.stem:22}{1e3 * min(rounds)[0]:8.1f} ms {ratios[-1] - 1:+7.1%}", flush=True)
    print(f"mean {statistics.geometric_mean(ratios) - 1:+.1%}, worst {max(ratios) - 1:+.1%}")


if __name__ == "__main__":
    main()
