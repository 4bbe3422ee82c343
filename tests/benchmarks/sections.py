"""Running a benchmark's sections from the command line."""

import sys
import time


def timed(run, *arguments, **options):
    """What `run` returns, and the processor seconds that it took."""
    began = time.process_time()
    return run(*arguments, **options), time.process_time() - began


def main(*sections):
    """Run the sections named on the command line, or all."""
    known = {section.__name__: section for section in sections}
    for unknown in set(sys.argv[1:]) - set(known):
        sys.exit(f"No section '{unknown}'; there are {', '.join(known)}.")
    sys.stdout.reconfigure(line_buffering=True)
    for name in sys.argv[1:] or known:
        print(f"\n{name}: {known[name].__doc__}")
        known[name]()
