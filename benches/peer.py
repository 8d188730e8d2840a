"""Times pycolleff on lines of the benchmark scan, with the fastest settings known for it.

Reads the relative charge of each bucket from the first argument, as JSON. Prints the seconds per
point, and the mean bunch length at the last point so that the caller can check that both programs
solved the same problem.
"""

import json
import sys
import time

import numpy as np
from numpy.typing import NDArray
from pycolleff.colleff import Ring
from pycolleff.longitudinal_equilibrium import ImpedanceSource, LongitudinalEquilibrium

DETUNINGS_HZ: list[float] = [250e3 + 1e3 * step for step in range(51)]
MESH_M: NDArray[np.float64] = np.linspace(-0.07, 0.07, 201)


def als_u() -> Ring:
    ring = Ring()
    ring.energy = 2e9
    ring.rf_freq = 500.417e6
    ring.harm_num = 328
    ring.mom_comp = 2.11e-4
    ring.espread = 9.43e-4
    ring.en_lost_rad = 217e3
    ring.gap_voltage = 0.6e6
    ring.total_current = 0.5
    return ring


def harmonic_cavity(ring: Ring, detuning: float) -> ImpedanceSource:
    source = ImpedanceSource(
        Rs=1.39e6,
        Q=2e4,
        res_ang_freq=3 * ring.rf_ang_freq,
        harm_rf=3,
        calc_method=ImpedanceSource.Methods.Wake,
    )
    source.ang_freq_rf = ring.rf_ang_freq
    source.detune_freq = detuning
    return source


class IdealMain(ImpedanceSource):  # type: ignore[misc]
    """The main voltage alone. A cavity of zero impedance would still have its wake computed."""

    def __init__(self, ring: Ring) -> None:
        super().__init__(active_passive=ImpedanceSource.ActivePassive.Active)
        self.waveform = ring.get_voltage_waveform(MESH_M)

    def calc_total_voltage(self, longeq: object, dist: object = None) -> object:
        return self.waveform


def main() -> None:
    charges = np.array(json.loads(sys.argv[1]))
    ring = als_u()
    ideal = IdealMain(ring)
    equilibrium = LongitudinalEquilibrium(ring, [ideal], charges / charges.sum())
    equilibrium.zgrid = MESH_M

    def solve(detuning: float) -> None:
        # A source keeps the wake of its first detuning, so each point needs a new one.
        equilibrium.impedance_sources = [ideal, harmonic_cavity(ring, detuning)]
        _, converged, _ = equilibrium.calc_longitudinal_equilibrium(
            niter=1000, tol=1e-8, m=8, print_flag=False, store_every_niters=1000
        )
        if not converged:
            sys.exit(f"pycolleff did not converge at {detuning} Hz")

    # Its cold start is not timed.
    solve(DETUNINGS_HZ[0])
    start = time.perf_counter()
    for detuning in DETUNINGS_HZ[1:]:
        solve(detuning)
    seconds = (time.perf_counter() - start) / (len(DETUNINGS_HZ) - 1)
    _, lengths = equilibrium.calc_moments(equilibrium.zgrid, equilibrium.distributions)
    print(seconds, lengths[charges > 0].mean())


if __name__ == "__main__":
    main()
