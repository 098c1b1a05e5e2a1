"""Check the answers of the library with the oracle, for as long as one likes."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import argparse
import importlib.util
import itertools
import signal
import sys
import time
import traceback
from collections import Counter, defaultdict
from pathlib import Path

import robustpoles

from .cases import KINDS, REFUSALS, generated, run
from .claims import Disagreement

SHOWN = 5  # disagreements of one kind


def checkout(folder):
    """Import the package of another checkout, beside this one."""
    spec = importlib.util.spec_from_file_location("other", folder / "robustpoles" / "__init__.py")
    package = sys.modules["other"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(package)
    return package


class Run:
    def __init__(self, package, time_limit):
        self.package = package
        self.time_limit = time_limit
        self.started = time.monotonic()
        self.seen = set()
        self.outcomes = defaultdict(Counter)  # by kind
        self.seconds = Counter()
        self.faults = Counter()

    def add(self, case):
        if case in self.seen:
            return
        self.seen.add(case)
        before = time.process_time()
        try:
            outcome = run(case, self.package, self.time_limit)
        except Disagreement as fault:
            outcome = "disagreements"
            self.show(case, fault)
        self.outcomes[case.kind][outcome] += 1
        self.seconds[case.kind] += time.process_time() - before

    def show(self, case, fault):
        kind, detail = fault.args
        if fault.__cause__ is not None:
            frame = traceback.extract_tb(fault.__cause__.__traceback__)[-1]
            kind += f" in {Path(frame.filename).name}, {frame.name}"
        kind += f" ({case.kind})"
        self.faults[kind] += 1
        if self.faults[kind] <= SHOWN:
            comment = f"Case {len(self.seen)}, {kind}\n{detail}".replace("\n", "\n# ")
            print(f"\n# {comment}\n{case!r}\n", flush=True)

    def progress(self):
        seconds = f"{time.monotonic() - self.started:.0f} s, {self.seconds.total():.0f} s of CPU"
        counts = _in_words(sum(self.outcomes.values(), Counter()))
        print(f"# {len(self.seen)} cases: {counts}, {seconds}", flush=True)

    def summary(self):
        for kind, seconds in self.seconds.items():
            print(f"# {kind}: {_in_words(self.outcomes[kind])}, {seconds:.0f} s")
        for reason, count in REFUSALS.most_common():
            print(f"# declined, {reason}: {count}")
        for name, count in self.faults.items():
            print(f"# {name}: {count}")
        self.progress()


def _in_words(outcomes):
    names = "decided", "undecided", "declined", "disagreements"
    return ", ".join(f"{outcomes[name]} {name}" for name in names)


def main(arguments=None):
    parser = argparse.ArgumentParser(prog="python -m tests.differential", description=__doc__)
    parser.add_argument("--minutes", type=float, default=1, help="run at least this long")
    parser.add_argument("--cases", type=int, default=0, help="and at least this many cases")
    parser.add_argument("--seconds", type=float, default=3, help="for one answer")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=list(KINDS), metavar="KIND")
    parser.add_argument("--against", type=Path, help="test the package of this other checkout")
    options = parser.parse_args(arguments)
    state = Run(checkout(options.against) if options.against else robustpoles, options.seconds)
    end = time.monotonic() + 60 * options.minutes
    try:
        for number in itertools.count(1):
            if time.monotonic() >= end and len(state.seen) >= options.cases:
                break
            state.add(generated(options.kinds, [options.seed, number]))
            if number % 250 == 0:
                state.progress()
    except KeyboardInterrupt:
        pass
    state.summary()
    return int(bool(state.faults))


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that it still prints its counts
    sys.exit(main())
