"""What the two queue experiments share: the model, the input data, and a file of progress.

The model is that of examples/staffing.py. The quick mode runs that very code on short paths. The
full mode runs a compiled form of it on the paper's 10,000 customers.
"""

import argparse
import json
import sys
from pathlib import Path

import numpy as np

import rsb_asktell as rsb

sys.path.append(str(Path(__file__).resolve().parents[1]))
import staffing

SERVERS = list(staffing.AGENTS)
QUICK_CUSTOMERS = 100


def sorted_serve(servers, arrivals, services, patiences):
    """Return what ``staffing.serve`` does, from a sorted array: compiled, it beats the heap."""
    free_at = np.zeros(servers + 1)
    free_at[servers] = np.inf
    served, waited = 0, 0.0
    for i in range(len(arrivals)):
        wait = max(free_at[0] - arrivals[i], 0.0)
        if wait <= patiences[i]:
            done = arrivals[i] + wait + services[i]
            for j in range(servers):  # Drop the first, and put ``done`` in its place in the order.
                free_at[j] = min(max(free_at[j], done), free_at[j + 1])
            served += 1
            waited += wait
    return 1 - served / len(arrivals), waited / served


class Queue:
    """The queue, at the size of the quick mode or of the paper."""

    def __init__(self, quick):
        self.customers, self.serve = QUICK_CUSTOMERS, staffing.serve
        if not quick:
            try:
                import numba
            except ImportError:
                sys.exit(str(rsb.MissingExtraError.of("numba", "examples")))
            self.customers, self.serve = staffing.CUSTOMERS, numba.njit(sorted_serve)

    def costs(self, servers, service, rngs):
        """Return a row for each generator, with the cost of each number of servers on its draws."""
        rows = []
        for rng in rngs:
            times = staffing.draw(service, rng, customers=self.customers)
            rows.append([staffing.cost(s, *self.serve(s, *times)) for s in servers])
        return np.array(rows)

    def table(self, service, rows, seed):
        """Return ``rows`` costs of every number of servers. Equal seeds give common numbers."""
        rngs = (np.random.default_rng([*seed, row]) for row in range(rows))
        return self.costs(SERVERS, service, rngs)


def true_service(sigma):
    """Return the lognormal distribution of mean 1 that the decision maker does not know."""
    return rsb.Distribution("lognormal", log_mean=-(sigma**2) / 2, log_sd=sigma)


def ambiguity_set(sigma, size, rng):
    """Draw ``size`` service times and fit them. If every fit is rejected, take the closest."""
    try:
        data = true_service(sigma).sample(rng, size)
        return rsb.AmbiguitySet.fit(data, families=staffing.FAMILIES)
    except rsb.EmptyAmbiguitySetError as error:
        print(f"Every fit was rejected (sigma {sigma}): taking the closest.", file=sys.stderr)
        return error.closest(1)


def options(description, quick_count, full_count):
    """Read the command line that both experiments have."""
    parser = argparse.ArgumentParser(description=description.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="a tiny run, to see that it works")
    parser.add_argument("--count", type=int, help=f"macro-replications (default {full_count})")
    parser.add_argument("--progress", type=Path, metavar="FILE", help="save here, and resume")
    chosen = parser.parse_args()
    if chosen.count is None:
        chosen.count = quick_count if chosen.quick else full_count
    if chosen.count < 2:
        parser.error(f"--count must be at least 2, not {chosen.count}")
    if chosen.quick:
        print(f"Quick mode: paths of {QUICK_CUSTOMERS} customers. Do not read these as results.\n")
    return chosen


def macro_replications(run, chosen, experiment):
    """Return ``run(number)`` for each macro-replication, saving each as a line of JSON."""
    path, records = chosen.progress, []
    header = json.dumps({"experiment": experiment, "quick": chosen.quick}) + "\n"
    if path:
        saved = path.read_bytes() if path.exists() else b""
        if saved and not saved.startswith(header.encode()):
            sys.exit(f"{path} is not the progress of this experiment and mode. Name another file.")
        records = [json.loads(line) for line in saved.split(b"\n")[1:-1]]
        with path.open("ab") as file:
            file.truncate(saved.rfind(b"\n") + 1)  # An interruption may have left half a line.
            file.write(b"" if saved else header.encode())
    for number in range(len(records), chosen.count):
        records.append(run(number))
        if path:
            with path.open("ab") as file:
                file.write(json.dumps(records[-1]).encode() + b"\n")
        if sys.stderr.isatty():
            print(f"{number + 1} of {chosen.count}", end="\r", file=sys.stderr)
    return records[: chosen.count]


def print_table(title, header, rows):
    """Print a table in Markdown."""
    print(f"{title}\n")
    for row in [header, ["---"] * len(header), *rows]:
        print("| " + " | ".join(map(str, row)) + " |")
    print()
