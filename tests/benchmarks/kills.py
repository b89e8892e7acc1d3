"""SIGKILL stored studies at random moments: python -m tests.benchmarks.kills [--quick]"""

import argparse
import sys
import tempfile

from tests.runner.killing import kill_repeatedly


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="only check that it runs")
    parser.add_argument("--kills", type=int, default=100)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        tally = kill_repeatedly(folder, 1 if options.quick else options.kills)
    for what, count in sorted(tally.items()):
        print(f"{what}: {count:,}")
    if tally["values lost"] or tally["different outcomes"]:
        sys.exit("A kill changed a study.")


if __name__ == "__main__":
    main()
