"""check, thresholds, variants and tracking, from Python."""

import pickle

import bunchscan
import pytest
from conftest import REPOSITORY, command

SCANS = REPOSITORY / "scans"


def test_check_gives_the_commands_values_as_numbers():
    spec = SCANS / "complete-fill.yaml"
    checked = bunchscan.check(spec, {"ring.current": "400 mA"}, threads=1)
    # The circumference is h c / f, and the flat potential V √(1/9 − (U0/V)²/8).
    assert checked.derived["circumference_m"] == pytest.approx(328 * 299792458 / 500.417e6)
    flat = 6e5 * (1 / 9 - (217 / 600) ** 2 / 8) ** 0.5
    assert checked.derived["hhc_flat_potential_voltage_v"] == pytest.approx(flat)
    assert checked.derived["bunch_current_max_a"] == pytest.approx(0.4 / 328)
    assert checked.points == 4 and checked.seconds > 0 and checked.disk_bytes > 0
    printed = command("check", spec, "--set", "ring.current=400mA").stdout
    assert repr(checked).split("Study")[0] == printed.split("Study")[0]
    with pytest.warns(bunchscan.BunchscanWarning, match="none of the points"):
        bunchscan.check(spec, {"ring.rf_voltage": "218 kV"})


def test_a_threshold_and_its_variants_survive_a_pickle():
    variants = {"plain": {}, "wider": {"ring": {"energy_spread": 8.459e-4}}}
    changes = {"scan.ring.rf_voltage": ["945 kV"], "scan.beam": {"variants": variants}}
    spec = pickle.loads(pickle.dumps(bunchscan.Spec.load(SCANS / "max-iv-mode-1.yaml", changes)))
    thresholds = bunchscan.run(spec, "out").thresholds
    assert list(thresholds["beam"]) == ["plain", "wider"] and set(thresholds["cause"]) == {"mode 1"}
    assert thresholds["ring_current_a"] == pytest.approx([0.319, 0.339], abs=0.005)


def test_track_writes_what_the_command_writes():
    spec = SCANS / "tracking-comparison.yaml"
    with pytest.warns(bunchscan.BunchscanWarning, match="too few"):
        results = bunchscan.track(spec, "python", turns=40, particles=200, seed=7)
    command("track", spec, "--out", "command", "--turns", "40", "--particles", "200", "--seed", "7")
    assert results.tracking.to_polars().equals(bunchscan.open("command").tracking.to_polars())
    assert len(results.tracked_bunches) == 284 and "Tracked 40 turns" in repr(results)
    with pytest.raises(bunchscan.Error, match="bunchscan track"):
        len(bunchscan.run(spec, "solved").tracking)
