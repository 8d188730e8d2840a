import pickle
import shutil
from pathlib import Path

import bunchscan
import numpy as np
import pytest
from conftest import REPOSITORY, TRAINS, command

WAKE = {
    "position_unit": "m",
    "wake_unit": "V/C",
    "positive_position": "behind",
    "positive_wake": "loses",
}


@pytest.fixture
def spec():
    return bunchscan.Spec.load(TRAINS)


def test_a_point_meets_its_reference_and_touches_no_disk(spec):
    point = bunchscan.solve(spec)
    lines = [line for line in TRAINS.with_suffix(".csv").read_text().splitlines() if line[0] != "#"]
    expected = np.genfromtxt(lines, delimiter=",", names=True)
    assert point.bunches["length_m"] == pytest.approx(expected["length_m"], rel=1e-4)
    assert point.bunches["lifetime_ratio"].min() == point.points["lifetime_ratio_min"][0]
    first = point.profiles["bucket"] == 0
    z, density = point.profiles["z_m"][first], point.profiles["density_per_m"][first]
    assert density.sum() * (z[1] - z[0]) == pytest.approx(1, abs=1e-5)
    assert "converged" in repr(point) and "<svg" in point._repr_html_()
    assert not list(Path().iterdir())


def test_a_warm_start_gives_the_same_point_in_fewer_passes(spec):
    overrides = {"cavities.hhc.detuning": "261 kHz"}
    near = bunchscan.solve(spec, {"cavities.hhc.detuning": np.float32(260e3)})
    warm, cold = bunchscan.solve(spec, overrides, start=near), bunchscan.solve(spec, overrides)
    assert warm.bunches["length_m"] == pytest.approx(cold.bunches["length_m"], rel=2e-5)
    assert warm.points["iterations"][0] < cold.points["iterations"][0] / 2
    other = bunchscan.solve(spec, {"fill.every": np.int64(2)}, start=warm)
    assert len(other.bunches) == 164


def test_arrays_stand_for_lists_and_for_files(spec):
    lag = np.linspace(0, 0.2, 400)
    table = np.column_stack([lag, 1e12 * np.exp(-lag / 0.005)])
    np.savetxt("wake.txt", table)
    keys = {**spec.to_dict(), "fill": {"charges": np.tile([1.0, 0.0], 164)}}
    given = bunchscan.Spec({**keys, "wakes": {"w": {"wake_table": table, **WAKE}}})
    from_file = spec.replace({"fill.every": 2, "wakes.w": {"wake_table": Path("wake.txt"), **WAKE}})
    Path("wake.txt").unlink()
    expected = bunchscan.solve(from_file).points["length_mean_m"]
    given.save("saved/a.yaml")
    for same in [given, pickle.loads(pickle.dumps(given)), "saved/a.yaml"]:
        assert bunchscan.solve(same).points["length_mean_m"] == expected
    # A change of unit makes the table mean something else, without its file.
    changes = [{"wakes.w.wake_unit": "mV/C"}, {"wakes.w.scale": 1e-3}]
    weak = [bunchscan.solve(from_file, change).points["length_mean_m"][0] for change in changes]
    assert weak[0] == pytest.approx(weak[1], rel=1e-9) and weak[0] != pytest.approx(expected[0])


def test_overrides_of_a_lattice_reach_the_lifetime():
    shutil.copytree(REPOSITORY / "tests/data/cases/lifetime", "case")
    changes = {
        "ring.touschek.emittance_y": "40 pm",
        "ring.touschek.acceptance_table": [[0, 0.02, -0.02]],
    }
    spec = bunchscan.Spec.load("case/lattice-limited.yaml")
    assert bunchscan.solve(spec).points["lifetime_s"][0] == pytest.approx(21786.4, rel=1e-3)
    fresh = bunchscan.Spec.load("case/lattice-limited.yaml", changes)
    assert (
        bunchscan.solve(spec, changes).points["lifetime_s"]
        == bunchscan.solve(fresh).points["lifetime_s"]
    )


def test_a_bad_spec_raises_the_commands_message(spec):
    for path, value in [("ring.curent", "1 A"), ("ring.current", "-1 A"), ("ring.energy", "2 kHz")]:
        with pytest.raises(bunchscan.SpecError) as raised:
            bunchscan.solve(spec, {path: value})
        said = command("check", TRAINS, "--set", f"{path}={value}", check=False).stderr
        assert said == f"error: {raised.value}\n"
    circle = {}
    circle["ring"] = circle
    for keys, cause in [
        (circle, "hold itself"),
        ({"ring": {"energy": np.nan}}, "ring.energy"),
        ({"ring": {"energy": 1j}}, "complex"),
        ({"extends": TRAINS, "ring": {"current": -1}}, "^<spec>: ring.current"),
        ({"extends": TRAINS, "fill": {"file": {"a": [1, 2], "b": [1]}}}, "differ in length"),
        ("a.yaml", "Spec.load"),
    ]:
        with pytest.raises(ValueError, match=cause):
            bunchscan.Spec(keys)


def test_slips_and_failures_warn_at_the_callers_line(spec):
    with pytest.warns(bunchscan.BunchscanWarning, match="260 kHz") as caught:
        bunchscan.solve(spec, {"cavities.hhc.detuning": 260, "ring.current": 1e-3})
    assert caught[0].filename == __file__
    with pytest.warns(bunchscan.BunchscanWarning, match="did not converge"):
        failed = bunchscan.solve(
            spec, {"solver.max_iterations": 1, "stability.damping_time": 0.014}
        )
    assert failed.points["stable"][0] is None and np.isnan(failed.points["loop_gain"][0])
    with pytest.raises(bunchscan.Error, match="no bunches"):
        len(failed.bunches)


def test_modes_and_samples(spec):
    overrides = {
        "fill.every": 8,
        "stability.damping_time": "14 ms",
        "tolerances": {"samples": 7, "fill_noise": "1 %"},
    }
    point = bunchscan.solve(spec, overrides)
    assert point.samples["sample"].tolist() == list(range(7))
    assert point.modes["growth_rate_per_s"][0] == pytest.approx(
        point.points["growth_rate_per_s"][0], abs=0.1
    )
    assert point.points["stable"].dtype == bool
