"""Times mbtrack2 on ALS-U with 284 bunches and two cavities, in the longitudinal plane alone.

The argument is the number of particles in a bunch. Prints the seconds for a particle and turn.
"""

import sys
import time

import mbtrack2
import numpy as np

CURRENT: float = 0.5
TRAINS: list[int] = [25, 26, 26, 26, 26, 25, 26, 26, 26, 26, 26]
TURNS: int = 6


def main() -> None:
    particles = int(sys.argv[1])
    optics = mbtrack2.Optics(
        local_beta=np.ones(2), local_alpha=np.zeros(2), local_dispersion=np.zeros(4)
    )
    numbers = {"L": 196.5, "E0": 2e9, "ac": 2.11e-4, "U0": 217e3, "sigma_delta": 9.43e-4}
    ring = mbtrack2.Synchrotron(
        328, optics, mbtrack2.Electron(), tau=np.full(3, 0.014), sigma_0=1.2e-11, **numbers
    )
    ring.emit = np.full(2, 1e-10)
    filled = np.concatenate([np.r_[np.ones(length), np.zeros(4)] for length in TRAINS])
    beam = mbtrack2.Beam(ring)
    beam.init_beam(CURRENT * filled / filled.sum(), mp_per_bunch=particles, track_alive=False)
    phase = np.arccos(217e3 / 0.6e6)
    main_cavity = mbtrack2.CavityResonator(
        ring, 1, 825.9e3, 3486, 3486 / 1.001, -82.54e3, Vc=0.6e6, theta=phase
    )
    main_cavity.set_generator(CURRENT)
    harmonic_cavity = mbtrack2.CavityResonator(ring, 3, 1.39e6, 2e4, 2e4, 250.2e3)
    harmonic_cavity.Vg = harmonic_cavity.theta_g = 0
    elements = [
        mbtrack2.LongitudinalMap(ring),
        mbtrack2.SynchrotronRadiation(ring, switch=np.array([True, False, False])),
        main_cavity,
        harmonic_cavity,
    ]
    for cavity in (main_cavity, harmonic_cavity):
        cavity.init_phasor(beam)

    def turn() -> float:
        start = time.perf_counter()
        for element in elements:
            element.track(beam)
        return time.perf_counter() - start

    print(min(turn() for _ in range(TURNS)) / (particles * filled.sum()))


if __name__ == "__main__":
    main()
