"""Times pycolleff on lines of two scans, with the fastest settings known for it.

The first argument names the study, and the second has the relative charge of each bucket, as JSON.
Prints the seconds per point, and the mean bunch length at the last point so that the caller can
check that both programs solved the same problem.
"""

import json
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import yaml
from numpy.typing import NDArray
from pycolleff.colleff import Ring
from pycolleff.impedances import longitudinal_resonator
from pycolleff.longitudinal_equilibrium import ImpedanceSource, LongitudinalEquilibrium

Floats = NDArray[np.float64]
IMPEDANCE_MODEL: Path = Path("tests/data/cases/speed/impedance-model-with-gap.yaml")


@dataclass
class Study:
    ring: Ring
    mesh: Floats
    detunings: Floats
    # A source keeps the wake of its first detuning, so each point needs a new one.
    source: Callable[[float], ImpedanceSource]


class IdealMain(ImpedanceSource):  # type: ignore[misc]
    """The main voltage alone. A cavity of zero impedance would still have its wake computed."""

    def __init__(self, ring: Ring, mesh: Floats) -> None:
        super().__init__(active_passive=ImpedanceSource.ActivePassive.Active)
        self.waveform = ring.get_voltage_waveform(mesh)

    def calc_total_voltage(self, longeq: object, dist: object = None) -> object:
        return self.waveform


class Summed(ImpedanceSource):  # type: ignore[misc]
    """All impedance as one source, known beforehand at every revolution line."""

    def __init__(self, lines: NDArray[np.complex128]) -> None:
        super().__init__(calc_method=ImpedanceSource.Methods.ImpedanceDFT)
        self.lines = lines

    def get_impedance(self, w: Floats, apply_filter: bool = False) -> object:
        return self.lines[: w.size]


def ring_of(**values: float) -> Ring:
    ring = Ring()
    for name, value in values.items():
        setattr(ring, name, value)
    return ring


def benchmark() -> Study:
    ring = ring_of(
        energy=2e9,
        rf_freq=500.417e6,
        harm_num=328,
        mom_comp=2.11e-4,
        espread=9.43e-4,
        en_lost_rad=217e3,
        gap_voltage=0.6e6,
        total_current=0.5,
    )

    def harmonic_cavity(detuning: float) -> ImpedanceSource:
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

    return Study(
        ring, np.linspace(-0.07, 0.07, 201), np.linspace(250e3, 300e3, 51), harmonic_cavity
    )


def impedance_model() -> Study:
    """The `Wake` method fails on the highest resonators, so this takes the Fourier one."""
    ring = ring_of(
        energy=3e9,
        rf_freq=499.6666e6,
        harm_num=864,
        mom_comp=1.63e-4,
        espread=8.87e-4,
        en_lost_rad=870e3,
        gap_voltage=3e6,
        total_current=0.35,
    )
    # The coarsest mesh that gives the length to 2e-4. It must divide a bucket.
    per_bucket, half = 1000, 70
    lines = ring.rev_ang_freq * np.arange(per_bucket * ring.harm_num // 2 + 1)

    def resonator(frequency: float, shunt: float, quality: float) -> NDArray[np.complex128]:
        angular = 2 * np.pi * frequency
        return np.array(longitudinal_resonator(Rs=shunt, Q=quality, wr=angular, w=lines))

    fixed = resonator(ring.rf_freq - 9.93e3, 28.12e6, 1.58e5)
    # The generator cancels the beam's line in the main cavity.
    fixed[ring.harm_num] = 0
    for name, mode in yaml.safe_load(IMPEDANCE_MODEL.read_text())["cavities"].items():
        if name.startswith("b"):
            frequency = 1e9 * float(mode["frequency"].removesuffix("GHz"))
            shunt = 1e3 * float(mode["shunt_impedance"].removesuffix("kOhm"))
            fixed += resonator(frequency, shunt, mode["quality_factor"])
    return Study(
        ring,
        np.arange(-half, half + 1) * ring.rf_lamb / per_bucket,
        np.linspace(45e3, 55e3, 21),
        lambda detuning: Summed(fixed + resonator(3 * ring.rf_freq + detuning, 3.5e10, 4e8)),
    )


def main() -> None:
    study = {"benchmark": benchmark, "impedance-model": impedance_model}[sys.argv[1]]()
    charges = np.array(json.loads(sys.argv[2]))
    ideal = IdealMain(study.ring, study.mesh)
    equilibrium = LongitudinalEquilibrium(study.ring, [ideal], charges / charges.sum())
    equilibrium.zgrid = study.mesh

    def solve(detuning: float) -> None:
        equilibrium.impedance_sources = [ideal, study.source(detuning)]
        _, converged, _ = equilibrium.calc_longitudinal_equilibrium(
            niter=1000, tol=1e-8, m=8, print_flag=False, store_every_niters=1000
        )
        if not converged:
            sys.exit(f"pycolleff did not converge at {detuning} Hz")

    # Its cold start is not timed.
    solve(study.detunings[0])
    start = time.perf_counter()
    for detuning in study.detunings[1:]:
        solve(detuning)
    seconds = (time.perf_counter() - start) / (len(study.detunings) - 1)
    _, lengths = equilibrium.calc_moments(equilibrium.zgrid, equilibrium.distributions)
    print(seconds, lengths[charges > 0].mean())


if __name__ == "__main__":
    main()
