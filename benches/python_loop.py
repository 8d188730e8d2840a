"""Times a loop of warm `solve` calls along one line of a spec, as an optimiser would make them.

Prints the seconds per call, and the mean bunch length at the last point.
"""

import sys
import time

import bunchscan
import numpy as np


def main() -> None:
    spec = bunchscan.Spec.load(sys.argv[1])
    detunings = np.linspace(250e3, 300e3, 51)
    # There and back, so that each call is next to the last.
    path = np.tile(np.concatenate([detunings[::-1][1:], detunings[1:]]), 20)
    point = bunchscan.solve(spec, {"cavities.hhc.detuning": detunings[-1]})
    start = time.perf_counter()
    for detuning in path:
        point = bunchscan.solve(spec, {"cavities.hhc.detuning": detuning}, start=point)
        length = point.points["length_mean_m"][0]
    print((time.perf_counter() - start) / len(path), length)


if __name__ == "__main__":
    main()
