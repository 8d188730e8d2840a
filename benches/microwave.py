"""Checks the verdict `stable` where it is hardest: just below a bunch's microwave threshold.

For each seeded random bunch, bisection finds the highest current that bunchscan calls stable, and
`vlasov.py` follows that bunch in time. The arguments are the program and the number of bunches.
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
import vlasov
from vlasov import Bunch

LIGHT: float = 299_792_458.0
HALVINGS: int = 9


def draw(seed: int) -> Bunch:
    random = np.random.default_rng(seed)
    frequency = float(np.exp(random.uniform(np.log(2e9), np.log(30e9))))
    quality = float(random.choice([0.6, 1.0, 3.0]))
    return Bunch(
        current=0.0,
        frequency=frequency,
        shunt_impedance=1.5e-6 * frequency * quality,
        quality_factor=quality,
        damping_time=float(random.choice([5e-3, 12e-3])),
        compaction=float(random.choice([4.5e-4, 4.5e-4, -4.5e-4])),
        flat=bool(random.random() < 0.3),
    )


def solve(program: str, bunch: Bunch) -> dict[str, Any]:
    keys = ["frequency", "shunt_impedance", "quality_factor"]
    cavities = {"broadband": {key: getattr(bunch, key) for key in keys}}
    if bunch.flat:
        cavities["flat"] = {"harmonic": 3, "mode": "ideal", "voltage": "flat_potential"}
    spec = {
        "ring": {
            "energy": vlasov.ENERGY,
            "rf_frequency": vlasov.RF_FREQUENCY,
            "harmonic_number": vlasov.HARMONIC_NUMBER,
            "momentum_compaction": bunch.compaction,
            "energy_spread": vlasov.ENERGY_SPREAD,
            "energy_loss": vlasov.ENERGY_LOSS,
            "rf_voltage": vlasov.RF_VOLTAGE,
            "current": bunch.current,
        },
        "cavities": cavities,
        "fill": {"every": vlasov.HARMONIC_NUMBER},
        "stability": {"damping_time": bunch.damping_time, "modes": 1},
    }
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "a.yaml").write_text(json.dumps(spec))
        command = [program, "run", f"{folder}/a.yaml", "--out", f"{folder}/a", "--quiet"]
        subprocess.run(command, capture_output=True, check=False)
        return dict(pyarrow.parquet.read_table(f"{folder}/a/points.parquet").to_pylist()[0])


def check(program: str, seed: int) -> str:
    bunch = draw(seed)

    def is_stable(current: float) -> bool:
        return bool(solve(program, replace(bunch, current=current))["stable"])

    low = 5e-5
    while is_stable(2 * low):
        low *= 2
    high = 2 * low
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if is_stable(middle) else (low, middle)
    bunch = replace(bunch, current=low)
    point = solve(program, bunch)
    try:
        outcome = vlasov.follow(bunch)
    except ArithmeticError as error:
        return f"seed {seed}: not followed, {error}"
    if abs(LIGHT * outcome.rms_delay / point["length_mean_m"] - 1) > 1e-3:
        return f"seed {seed}: not followed, another equilibrium"
    rate, slack = point["growth_rate_per_s"], 0.05 / bunch.damping_time
    verdict = "GROWS" if outcome.rate > slack else "stable"
    return (
        f"seed {seed}: {verdict}, {outcome.rate:.1f} /s at {outcome.frequency:.0f} Hz, where "
        f"bunchscan has {rate:.1f} /s at {1e3 * low:.4g} mA"
    )


def main() -> None:
    with Pool() as pool:
        for line in pool.imap(partial(check, sys.argv[1]), range(int(sys.argv[2]))):
            print(line, flush=True)


if __name__ == "__main__":
    main()
