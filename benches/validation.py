"""Prints the tables of docs/validation.md. Run it in the project's root; it needs polars.

The published values here are credited on that page.
"""

import argparse
import json
import subprocess
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import polars as pl

SPEED_OF_LIGHT: float = 299_792_458.0
MAX_IV: dict[str, Any] = {
    "extends": str(Path("scans/machines/max-iv.yaml").absolute()),
    "stability": {"damping_time": 25.194e-3},
}
SIRIUS: dict[str, Any] = {
    "extends": str(Path("scans/machines/sirius.yaml").absolute()),
    "ring": {"energy_loss": "670 keV"},
    "cavities": {"main": None, "hhc": {"quality_factor": 2e8, "voltage": "flat_potential"}},
    "stability": {"damping_time": 12.9e-3},
}


class Program:
    """The command, with a folder to write in."""

    def __init__(self, path: str, folder: Path) -> None:
        self.path, self.folder = path, folder

    def __call__(self, command: str, spec: str | dict[str, Any], *options: str) -> str:
        if not isinstance(spec, str):
            (self.folder / "spec.yaml").write_text(json.dumps(spec))
            spec = str(self.folder / "spec.yaml")
        line = [self.path, command, spec, "--out", str(self.folder / "out"), "--overwrite"]
        done = subprocess.run([*line, *options], capture_output=True, text=True, check=False)
        if done.returncode:
            raise SystemExit(done.stderr)
        return done.stdout

    def read(self, table: str) -> pl.DataFrame:
        return pl.read_parquet(self.folder / "out" / f"{table}.parquet")

    def points(self, spec: str | dict[str, Any], *options: str) -> pl.DataFrame:
        self("run", spec, *options)
        return self.read("points")


def show(title: str, rows: Iterable[Sequence[object]]) -> None:
    print(f"\n{title}")
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |")


def paper(program: Program) -> None:
    points = program.points("scans/complete-fill.yaml")
    found = zip(points["hhc_detuning_hz"], points["lengthening_mean"], strict=True)
    rows = [
        (f"Lengthening at {detuning / 1e3:g} kHz", printed, f"{ours:.3f}")
        for (detuning, ours), printed in zip(found, [4.08, 4.47, 4.86, 5.27], strict=True)
    ]
    rows.append(("Centroid (mm)", -4.74, f"{1e3 * points['centroid_mean_m'][0]:.3f}"))
    show("The paper", rows)


def equilibria(program: Program) -> None:
    ring = {"energy": 2.2e9, "circumference": 480, "harmonic_number": 800, "current": "250 mA"}
    ring |= {"momentum_compaction": 8.1e-5, "energy_spread": 6.45e-4}
    ring |= {"energy_loss": 198.8e3, "rf_voltage": 0.85e6}
    cavity = {"harmonic": 3, "r_over_q": 90, "quality_factor": 5e5, "detuning": 122_867}
    half = {"ring": ring, "cavities": {"hhc": cavity}, "fill": {"every": 1}}
    length = program.points(half)["length_mean_m"][0]
    changes = ["ring.current=300mA", "cavities.hhc.detuning=147444", "stability.damping_time=22ms"]
    broken = program.points(half, *(f"--set={change}" for change in changes)).row(0, named=True)
    alba = program.points("scans/machines/alba-ii.yaml")["length_mean_m"][0]
    growth = f"{broken['growth_motion']} grows at {broken['growth_rate_per_s']:.0f} /s"
    rows = [
        ("HALF at 250 mA", "27.595 ps", f"{1e12 * length / SPEED_OF_LIGHT:.3f} ps"),
        ("HALF at 300 mA", "breaks up", growth),
        ("ALBA II", "9.392 mm", f"{1e3 * alba:.2f} mm"),
    ]
    show("Equilibria", rows)


def mode_1_thresholds(
    program: Program, machine: dict[str, Any], voltages: list[float], currents: list[float]
) -> Iterable[tuple[float, float]]:
    """The slow and the fast threshold in mA. The fast one has a hundredth of the damping."""
    time = machine["stability"]["damping_time"]

    def threshold(damping_time: float, rate: float) -> list[float]:
        study = {
            "stability": {"damping_time": damping_time, "mode_numbers": [1]},
            "scan": {"ring.rf_voltage": voltages},
            "threshold": {
                "vary": {"ring.current": dict(zip(["from", "to"], currents, strict=True))},
                "subject_to": {"growth_rate_mode_1_per_s": {"max": rate}},
                "points": 5,
            },
        }
        program("run", machine | study)
        lost = program.read("thresholds").filter(pl.col("cause") == "mode 1")
        return list(1e3 * lost["ring_current_a"])

    return zip(threshold(time, 0), threshold(100 * time, 1 / time), strict=True)


def mode_1(program: Program) -> None:
    sirius = {2.0e6: 584, 2.2e6: 628, 2.4e6: 670, 2.6e6: 710, 2.8e6: 751, 3.0e6: 789}
    max_iv = {945e3: 360, 985e3: 370, 1010e3: 380, 1035e3: 390, 1070e3: 399}
    for name, machine, published, currents in [
        ("Sirius", SIRIUS, sirius, [0.45, 0.85]),
        ("MAX IV", MAX_IV, max_iv, [0.31, 0.39]),
    ]:
        ours = mode_1_thresholds(program, machine, list(published), currents)
        rows = [
            (name, f"{voltage / 1e3:g}", current, f"{slow:.0f}", f"{fast:.0f}")
            for (voltage, current), (slow, fast) in zip(published.items(), ours, strict=True)
        ]
        show("Mode 1: kV, and the published, slow and fast thresholds in mA", rows)


def coherent_frequency(program: Program) -> None:
    currents = [4, 25, 50, 100, 148, 175, 199, 225, 252]
    ring = {"energy": 3e9, "circumference": 268.8, "harmonic_number": 448, "current": 0.1}
    ring |= {"momentum_compaction": 8.88e-4, "energy_spread": 1.05e-3}
    ring |= {"energy_loss": 1133.9e3, "rf_voltage": 3e6}
    main: dict[str, Any] = {"harmonic": 1, "mode": "active", "detuning": "optimal", "count": 6}
    main |= {"shunt_impedance": 3.3e6, "quality_factor": 29_500, "coupling": 2.6}
    alba = {
        "ring": ring,
        "cavities": {"main": main},
        "fill": {"every": 1},
        "stability": {"damping_time": 3.1e-3, "spectrum": True},
        "scan": {"ring.current": [f"{current} mA" for current in currents]},
    }
    ours = [f"{value / 1e3:.2f}" for value in program.points(alba)["coherent_frequency_hz"]]
    measured = [8.86, 8.86, 8.65, 8.19, 8.01, 7.73, 7.36, 6.66, 6.18]
    show("ALBA: mA, and the measured and calculated kHz", [currents, measured, ours])


def bessy_iii(program: Program, sequence: str) -> None:
    """The bunch has 1 nC, and the emittance at zero current is shared equally by the two planes."""
    import at
    import numpy as np

    lattice = at.load_madx(sequence, use="sec", energy=2.5e9).disable_6d(copy=True)
    radiation = lattice.radiation_parameters()
    fine = lattice.slice(size=0.04)
    data = fine.get_optics(refpts=range(len(fine) + 1))[2]
    rows = np.unique(data.s_pos.round(7), return_index=True)[1]
    optics = np.column_stack([data.s_pos, data.beta, data.alpha, data.dispersion[:, :2]])[rows]
    path = program.folder / "optics.txt"
    np.savetxt(path, optics, header="s betx bety alfx alfy dx dpx", comments="")
    spread, length, buckets = 9.8105e-4, 3.44698e-3, 605
    # This voltage gives the published length at zero current.
    tune = radiation.alphac * lattice.circumference * spread / (2 * np.pi * length)
    focusing = 2 * np.pi * 2.5e9 * tune**2 / (buckets * radiation.alphac)
    ring = {"energy": 2.5e9, "circumference": lattice.circumference, "harmonic_number": buckets}
    ring |= {"momentum_compaction": radiation.alphac, "energy_spread": spread}
    ring |= {"energy_loss": radiation.U0, "rf_voltage": float(np.hypot(focusing, radiation.U0))}
    ring["current"] = 1e-9 * SPEED_OF_LIGHT / lattice.circumference
    ring["touschek"] = {"optics": str(path), "momentum_acceptance": 0.03}
    ring["touschek"] |= {"emittance_x": 68.355e-12, "emittance_y": 68.355e-12}
    times = {f"damping_time_{name}": time for name, time in zip("xyz", radiation.Tau, strict=True)}
    spec = {"ring": ring, "fill": {"every": buckets}, "intrabeam": times | {"vertical": "coupled"}}
    steady = program.points(spec).row(0, named=True)
    table = [
        ("Emittance (pm)", 84.492, f"{1e12 * steady['emittance_x_m_max']:.3f}"),
        ("Energy spread", "1.13393e-3", f"{1e3 * steady['energy_spread_max']:.5f}e-3"),
        ("Coulomb logarithm", "14.56 at the start", f"{steady['coulomb_log']:.2f}"),
    ]
    show("BESSY III", table)


def between_the_thresholds(program: Program) -> None:
    """MAX IV at 945 kV, with a damper that keeps Robinson's mode out of the way."""
    rows = []
    for current in [310, 332, 360]:
        changes = {"ring": {"rf_voltage": "945 kV", "current": f"{current} mA"}}
        stability = {"stability": MAX_IV["stability"] | {"mode_0_damper_time": "0.3 ms"}}
        summary = program(
            "track", MAX_IV | changes | stability, "--turns=200000", "--particles=500"
        )
        tracked, solved = program.read("tracked_bunches"), program.read("points").row(0, named=True)
        records = program.read("tracking").filter(pl.col("turn") == pl.col("turn").max())
        lengths, places = (1e3 * records[name].to_numpy() for name in ["length_m", "centroid_m"])
        rows.append(
            (
                current,
                f"{solved['growth_rate_per_s']:.0f}",
                f"{places.max() - places.min():.0f}",
                f"{lengths.min():.0f} to {lengths.max():.0f}, {1e3 * solved['length_mean_m']:.0f}",
                f"{tracked['lifetime_ratio'].to_numpy().mean():.2f}",
                f"{solved['lifetime_ratio_mean']:.2f}",
                summary.splitlines()[2],
            )
        )
    show("MAX IV, tracked: mA, rate, range of centroids, lengths, lifetime gains", rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", help="the bunchscan command")
    parser.add_argument("--bessy", metavar="SEQ", help="BESSY III's MAD-X sequence; needs pyAT")
    parser.add_argument("--track", action="store_true", help="track MAX IV, for some minutes")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        program = Program(arguments.program, Path(folder))
        for table in [paper, equilibria, mode_1, coherent_frequency]:
            table(program)
        if arguments.bessy:
            bessy_iii(program, arguments.bessy)
        if arguments.track:
            between_the_thresholds(program)


if __name__ == "__main__":
    main()
