"""Times pycolleff on lines of the benchmark scan, with the fastest settings known for it.

Reads the relative charge of each bucket from the first argument, as JSON. Prints the seconds per
point, and the mean bunch length at the last point so that the caller can check that both programs
solved the same problem.
"""

import json
import sys
import time

import numpy as np
from pycolleff.colleff import Ring
from pycolleff.longitudinal_equilibrium import ImpedanceSource, LongitudinalEquilibrium

DETUNINGS_HZ: list[float] = [250e3 + 1e3 * step for step in range(51)]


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


def cavity(ring: Ring, harmonic: int, impedance: float) -> ImpedanceSource:
    source = ImpedanceSource(
        Rs=impedance,
        Q=2e4,
        res_ang_freq=harmonic * ring.rf_ang_freq,
        harm_rf=harmonic,
        calc_method=ImpedanceSource.Methods.Wake,
    )
    source.ang_freq_rf = ring.rf_ang_freq
    return source


def ideal_main(ring: Ring) -> ImpedanceSource:
    main = cavity(ring, 1, 0.0)
    main.active_passive = ImpedanceSource.ActivePassive.Active
    main.feedback_on = False
    main.ref_amp = ring.gap_voltage
    main.ref_phase = ring.sync_phase
    return main


def main() -> None:
    charges = np.array(json.loads(sys.argv[1]))
    ring = als_u()
    equilibrium = LongitudinalEquilibrium(ring, [ideal_main(ring)], charges / charges.sum())
    equilibrium.zgrid = np.linspace(-0.07, 0.07, 201)

    def solve(detuning: float) -> None:
        # A source keeps the wake of its first detuning, so each point needs a new one.
        harmonic = cavity(ring, 3, 1.39e6)
        harmonic.detune_freq = detuning
        equilibrium.impedance_sources = [ideal_main(ring), harmonic]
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
