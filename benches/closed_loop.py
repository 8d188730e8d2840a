"""Compares seeded machines with RF feedback against the independent solvers in `tests/oracle`.

The arguments are the program and the number of machines, or the program, `show` and a seed.
"""

import json
import subprocess
import sys
import tempfile
from dataclasses import replace
from functools import partial
from multiprocessing import Pool
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow.parquet
import scipy.optimize
import scipy.sparse.linalg

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "oracle"))
import feedback
import growth
import reference

Keys = dict[str, Any]
# The oracle takes so many revolution lines on each side, which leaves about 0.01 /s.
SIDEBANDS: int = 12


def draw(seed: int) -> Keys:
    """A ring of 200 m to 2.3 km. Half have a harmonic cavity, some with a second loop."""
    random = np.random.default_rng(seed)

    def spread(low: float, high: float) -> float:
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    def loop(half_width: float) -> Keys:
        delay = spread(2e-7, 2e-6)
        # A loop grows by itself from about π/2 in the first factor.
        gain = random.uniform(0.1, 0.8) / (half_width * delay)
        keys = {"gain": gain, "delay": delay, "phase": random.uniform(-0.5, 0.5)}
        return keys | ({"integral_time": spread(2e-5, 1e-3)} if random.random() < 0.4 else {})

    spacing = int(random.choice([8, 24, 64, 96]))
    buckets, frequency = 40 * spacing, 5e8
    energy = 2e9 * (spacing / 8) ** 0.45
    loss = 2.2e5 * (energy / 2e9) ** 2.5
    voltage, current = loss * random.uniform(2, 3), random.uniform(0.1, 0.3)
    ring = {
        "energy": energy,
        "rf_frequency": frequency,
        "harmonic_number": buckets,
        "momentum_compaction": 2.1e-4 * (8 / spacing) ** 0.7,
        "energy_spread": 9e-4,
        "energy_loss": loss,
        "rf_voltage": voltage,
        "current": current,
    }
    quality, r_over_q = spread(4e3, 1e5), voltage * spread(1e-4, 3e-4)
    main = {
        "harmonic": 1,
        "mode": "active",
        "detuning": -frequency * current * r_over_q * random.uniform(0.7, 1.1) / voltage,
        "shunt_impedance": r_over_q * quality,
        "quality_factor": quality,
        "feedback": loop(np.pi * frequency / quality),
    }
    cavities = {"main": main}
    if random.random() < 0.5:
        harmonic_voltage = voltage * random.uniform(0.15, 0.26)
        cavities["hhc"] = {
            "harmonic": 3,
            "detuning": 3 * frequency * current * 0.25 * r_over_q / harmonic_voltage,
            "shunt_impedance": 0.25 * r_over_q * 2e4,
            "quality_factor": 2e4,
        }
        if random.random() < 1 / 3:
            driven = {"mode": "active", "voltage": harmonic_voltage, "phase": 0.0}
            cavities["hhc"] |= driven | {"feedback": loop(np.pi * 3 * frequency / 2e4)}
    trains = [[40], [36], [17, 17], [14, 20]][random.integers(4)]
    gap = (40 - sum(trains)) // len(trains) * spacing
    return {
        "ring": ring,
        "cavities": cavities,
        "fill": {"trains": trains, "gap": gap, "spacing": spacing},
        "stability": {"damping_time": buckets / frequency * energy / loss * 2},
    }


def ours(program: str, spec: Keys) -> tuple[Keys, Any]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "spec.yaml")
        path.write_text(json.dumps(spec))
        subprocess.run(
            [program, "run", path, "--out", f"{folder}/out"], capture_output=True, check=False
        )
        tables = [
            pyarrow.parquet.read_table(f"{folder}/out/{name}.parquet")
            for name in ["points", "bunches"]
        ]
    return tables[0].to_pylist()[0], tables[1].to_pandas()


def loop_gain(solution: Any, cavities: list[Any], fill: Any, loops: dict[int, Any]) -> float:
    """The oracle's dense map, plus the loops' correction for the fields that the bunches leave."""
    # A warm solve leaves the derivatives only two sweeps, which is too few in a strong own wake.
    start = solution.z, solution.rho, solution.phasor, solution.line
    free, beam = reference.newton(solution.ring, cavities, fill, *start, 1e-9, sweeps=40).loop
    ring, buckets, count = solution.ring, np.flatnonzero(fill), len(cavities)
    matrix = -scipy.sparse.linalg.splu(free.tocsc()).solve(beam.toarray())
    rows = beam.toarray().reshape(len(buckets) + 1, 2, count, -1)[:-1]
    kappa, _ = growth.poles(ring, cavities)
    flights = ((np.roll(buckets, -1) - buckets - 1) % ring.h + 1) / ring.f_rf
    lines = np.r_[-40 * ring.h : 0, 1 : 40 * ring.h]
    s = 2j * np.pi * lines * ring.f_rf / ring.h
    for index, (gain, delay, integral_time) in loops.items():
        drift = np.exp(-kappa[index] * reference.C_LIGHT * flights)
        kicks = (rows[:, 0, index] + 1j * rows[:, 1, index]) / drift[:, None]
        pole = reference.C_LIGHT * (kappa[index] - 1j * cavities[index].harmonic * ring.k1)
        gains = pole.real * gain * (1 + 1 / integral_time / s) * np.exp(-s * delay) / (s + pole)
        folded = np.zeros(ring.h, complex)
        np.add.at(folded, lines % ring.h, -gains / (1 + gains) / (s + pole))
        added = (np.fft.ifft(folded) * ring.f_rf)[buckets[:, None] - buckets] @ kicks
        parts = matrix.reshape(len(buckets) + 1, 2, count, -1)
        parts[:-1, 0, index] += added.real
        parts[:-1, 1, index] += added.imag
        matrix = parts.reshape(matrix.shape)
    return float(np.linalg.eigvals(matrix).real.max())


def theirs(spec: Keys, bunches: Any) -> Keys:
    names = ["rf_frequency", "harmonic_number", "energy", "momentum_compaction", "energy_spread"]
    names += ["energy_loss", "rf_voltage", "current"]
    ring = reference.Ring(*(spec["ring"][name] for name in names))
    cavities = []
    loops: dict[int, Any] = {}
    for index, keys in enumerate(spec["cavities"].values()):
        numbers = [keys[key] for key in ["harmonic", "detuning", "shunt_impedance"]]
        cavities.append(reference.Cavity(*numbers, keys["quality_factor"], "mode" in keys))
        if "voltage" in keys:
            ring = replace(ring, harmonics=((keys["harmonic"], keys["voltage"], keys["phase"]),))
        if own := keys.get("feedback"):
            gain = own["gain"] * np.exp(-1j * own["phase"])
            loops[index] = (gain, own["delay"], own.get("integral_time", np.inf))
    fill = np.zeros(ring.h)
    fill[bunches["bucket"]] = 1
    half_width = (bunches["centroid_m"].abs() + 10 * bunches["length_m"]).max()
    points = int(max(301, 10 * half_width / bunches["length_m"].min()))
    solution = feedback.solve_controlled(ring, cavities, fill, loops, half_width, points)
    dynamics = growth.Dynamics(spec["stability"]["damping_time"], loops, sidebands=SIDEBANDS)
    roots, mode = growth.fastest(solution, cavities, fill, dynamics, (16, 24))
    return {
        "lengths": solution.metrics()["length"],
        "loop_gain": loop_gain(solution, cavities, fill, loops),
        "rate": roots[-1].real if roots else -0.5 / dynamics.damping_time,
        "mode": mode,
    }


def compare(program: str, seed: int) -> str:
    spec = draw(seed)
    point, bunches = ours(program, spec)
    if point["growth_rate_per_s"] is None:
        return f"seed {seed}: {point['status']}, {point['message']}"
    try:
        other = theirs(spec, bunches)
    except (AssertionError, RuntimeError, scipy.optimize.NoConvergence) as cause:
        return f"seed {seed}: the oracle has no answer ({cause!r:.80})"
    rate, error = point["growth_rate_per_s"], point["growth_rate_error_per_s"]
    misfit = np.abs(bunches["length_m"] / other["lengths"] - 1).max()
    return (
        f"seed {seed}: lengths within {misfit:.0e}"
        f", loop gain {point['loop_gain']:.5f} for {other['loop_gain']:.5f}"
        f", rate {rate:.2f} ± {error:.2f} for {other['rate']:.2f} /s"
        f", mode {point['growth_mode']} for {other['mode']}"
        f"{'' if abs(rate - other['rate']) <= error else ': OUTSIDE THE ERROR'}"
    )


if __name__ == "__main__":
    if sys.argv[2] == "show":
        print(json.dumps(draw(int(sys.argv[3]))))
    else:
        with Pool() as pool:
            for line in pool.imap(partial(compare, sys.argv[1]), range(int(sys.argv[2]))):
                print(line, flush=True)
