import warnings

import at
import bunchscan
import numpy as np
import pytest
from at.collective import (
    BeamLoadingElement,
    CavityMode,
    LongResonatorElement,
    Wake,
    WakeElement,
    add_beamloading,
)
from at.collective.haissinski import Haissinski
from scipy.optimize import broyden1

BEAM = {"emittance_y": 10e-12, "momentum_acceptance": 0.03}
VERSION = at.__version__[:3]
TUNER_OFFSET = {"0.7": "detune_angle", "0.8": "feedback_angle_offset", "0.9": "TunerOffset"}[
    VERSION
]


def resonator(quality, impedance, coupling):
    """The arguments of a beam-loading element, which are loaded values before pyAT 0.9."""
    if VERSION == "0.9":
        return quality, impedance, coupling
    return quality / (1 + coupling), impedance / (1 + coupling)


def passive_cavity(cell, detuning):
    frequency, values = 4 * cell.rf_frequency, resonator(3e4, 1e5, 0.5)
    keys = {"cavitymode": CavityMode.PASSIVE}
    if VERSION == "0.7":
        return BeamLoadingElement("h", 0, 0, frequency + detuning, cell, *values, **keys)
    return BeamLoadingElement("h", 0, 0, frequency, cell, *values, detune=detuning, **keys)


def converted(lattice, **keys):
    """The spec, and all that its conversion warns of."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        spec = bunchscan.from_pyat(lattice, **{"current": 0.2, **BEAM, **keys})
    ours = [each for each in caught if each.category is bunchscan.BunchscanWarning]
    return spec, " ".join(str(each.message) for each in ours)


def test_the_lifetime_is_pyats(cell):
    point = bunchscan.solve(bunchscan.from_pyat(cell, current=0.2, **BEAM))
    fine = cell.disable_6d(copy=True).slice(size=0.03)
    places = [index for index, element in enumerate(fine) if element.Length]
    limits = np.tile([0.03, -0.03], (len(places), 1))
    expected = fine.get_lifetime(10e-12, 0.2 / 992, momap=limits, refpts=places)[0]
    assert point.points["lifetime_s"][0] == pytest.approx(expected, rel=2e-3)


@pytest.mark.filterwarnings("ignore::bunchscan.BunchscanWarning")
def test_the_equilibrium_in_a_wake_is_pyats(cell, monkeypatch):
    # The solver of older versions of pyAT calls this function by a name that NumPy has dropped.
    monkeypatch.setattr(np, "trapz", np.trapezoid, raising=False)
    ring = cell.disable_6d(copy=True).develop()
    lags = np.arange(0, 0.1, 1e-5)
    wake = Wake.long_resonator(lags, 10e9, 1.0, 1e4, ring.beta)
    theirs = Haissinski(wake, ring, m=40, kmax=8, current=5e-4)

    # Its own Newton's method takes minutes on these equations.
    def residual(density):
        theirs.phi = density * theirs.Ic
        theirs.Fi()
        return theirs.allFi / theirs.Ic

    # Its `q` counts towards the head.
    z = -theirs.q_array * theirs.sigma_l
    density = broyden1(residual, theirs.phi / theirs.Ic, alpha=-1.0, f_tol=1e-7, maxiter=80)
    centroid = np.average(z, weights=density)
    length = np.sqrt(np.average((z - centroid) ** 2, weights=density))
    for element in [
        LongResonatorElement("r", ring, lags, 10e9, 1.0, 1e4),
        WakeElement("w", ring, wake),
    ]:
        spec = bunchscan.from_pyat(ring + [element], 5e-4, fill={"every": 992}, **BEAM)
        ours = bunchscan.solve(spec, {"stability": None}).points
        assert ours["lengthening_mean"][0] > 1.1
        assert ours["length_mean_m"][0] == pytest.approx(length, rel=3e-3)
        assert ours["centroid_mean_m"][0] == pytest.approx(centroid, abs=0.01 * length)


def test_phases_give_the_voltage_that_pyat_tracks(cell):
    main = cell[at.RFCavity][0]
    main.TimeLag = 0.05
    cell.append(
        at.RFCavity("h", 0, main.Voltage / 8, 3 * main.Frequency, 93, cell.energy, TimeLag=0.11)
    )
    profiles = bunchscan.solve(
        bunchscan.from_pyat(cell, 1e-6, fill={"every": 992}, **BEAM)
    ).profiles
    particles = np.zeros((6, len(profiles)), order="F")
    particles[5] = profiles["z_m"]
    for cavity in cell[at.RFCavity]:
        cavity.PassMethod = "RFCavityPass"
        particles = cavity.track(particles, energy=cell.energy)
    tracked = particles[4] * cell.energy * cell.periodicity
    assert profiles["voltage_v"] == pytest.approx(tracked, rel=1e-4)


def test_beam_loading_keeps_loaded_and_unloaded_apart(cell):
    cell.beam_current = 0.2
    add_beamloading(cell, *resonator(3.75e4, 2e6, 2.8))
    frequency = 4 * cell.rf_frequency
    cell.append(passive_cavity(cell, 2e5))
    main, harmonic = cell[BeamLoadingElement]
    spec, said = converted(cell)
    assert "Gain and delay" in said and ("wall power" in said) == (VERSION != "0.9")
    unloaded = {"coupling": 2.8, "shunt_impedance": 2e6, "quality_factor": 3.75e4}
    point = bunchscan.solve(spec, None if VERSION == "0.9" else {"cavities.main": unloaded}).points
    assert point["main_detuning_hz"][0] == pytest.approx(
        main.ResFrequency - main.Frequency, rel=2e-3
    )
    assert point["main_power_w"][0] == pytest.approx(32 * main.Voltage**2 / 4e6)
    form = np.exp(-0.5 * (2 * np.pi * frequency / 299792458 * point["length_mean_m"][0]) ** 2)
    induced = 2 * 0.2 * harmonic.Rshunt / np.hypot(1, 2 * harmonic.Qfactor * 2e5 / frequency)
    assert point["hhc_voltage_v"][0] == pytest.approx(32 * induced * form, rel=1e-3)


@pytest.mark.skipif(VERSION == "0.7", reason="pyAT holds a passive cavity's voltage from 0.8 on")
def test_a_held_cavity_keeps_its_voltage_and_its_side(cell):
    held = {"detune": -1e5, "cavitymode": CavityMode.PASSIVE_SETVOLTAGE, "passive_voltage": 5e3}
    cell.append(
        BeamLoadingElement(
            "h", 0, 0, 4 * cell.rf_frequency, cell, *resonator(3e4, 1e5, 0.5), **held
        )
    )
    point = bunchscan.solve(bunchscan.from_pyat(cell, 0.2, **BEAM)).points
    assert point["hhc_voltage_v"][0] == pytest.approx(32 * 5e3) and point["hhc_detuning_hz"][0] < 0


def test_what_is_missing_is_named(cell):
    cell.set_fillpattern(1)
    with pytest.warns(bunchscan.BunchscanWarning) as caught:
        spec = bunchscan.from_pyat(cell, current=0.2)
    said = " ".join(str(warning.message) for warning in caught)
    assert all(word in said for word in ["emittance_y", "momentum_acceptance", "fill"])
    assert len(bunchscan.solve(spec).bunches) == 992
    with pytest.raises(bunchscan.SpecError, match="current"):
        bunchscan.from_pyat(cell)
    cell.append(at.RFCavity("odd", 0, 1e3, 3.5 * cell.rf_frequency, 108, cell.energy))
    with pytest.raises(bunchscan.SpecError, match="odd runs at 3.5 times"):
        bunchscan.from_pyat(cell, 0.2)
    with pytest.raises(bunchscan.SpecError, match="[Cc]avity"):
        bunchscan.from_pyat(cell[1:-1], 0.2)


def test_a_tuners_offset_is_kept_under_each_of_its_names(cell):
    cell.beam_current = 0.2
    add_beamloading(cell, *resonator(3.75e4, 5e5, 2.8), **{TUNER_OFFSET: 0.5})
    element = cell[BeamLoadingElement][0]
    spec, said = converted(cell)
    point = bunchscan.solve(spec).points
    assert point["main_detuning_hz"][0] == pytest.approx(element.ResFrequency - element.Frequency)
    # The offset outweighs the beam loading, and puts the cavity above its harmonic.
    assert point["main_detuning_hz"][0] > 0
    assert "offset of 0.5 rad" in said


def test_beam_loading_is_never_guessed_at(cell, monkeypatch):
    add_beamloading(cell, *resonator(3.75e4, 5e5, 2.8))
    at.save_lattice(cell, "ring.mat")
    with pytest.raises(bunchscan.SpecError, match="BeamLoadingCavityPass"):
        converted(at.load_lattice("ring.mat"))
    delattr(cell[BeamLoadingElement][0], TUNER_OFFSET)
    with pytest.raises(bunchscan.SpecError, match=TUNER_OFFSET):
        converted(cell)
    monkeypatch.setattr(at, "__version__", "0.10.0")
    with pytest.raises(bunchscan.SpecError, match="pyAT 0.10.0"):
        converted(cell)


def test_the_loops_set_point_counts_and_not_the_voltage(cell):
    add_beamloading(cell, *resonator(3.75e4, 5e5, 2.8))
    element = cell[BeamLoadingElement][0]
    element.Vcav[0] *= 0.9
    point = bunchscan.solve(converted(cell)[0]).points
    assert point["main_voltage_v"][0] == pytest.approx(32 * 0.9 * element.Voltage)


def test_an_energy_loss_element_and_a_frequency_offset_are_followed(cell):
    cell.append(at.EnergyLoss("id", 1e4))
    cell.enable_6d()
    assert converted(cell)[1] == ""
    cell.set_rf_frequency(df=100.0)
    spec, said = converted(cell)
    length = bunchscan.solve(spec).points["length_mean_m"][0]
    assert length == pytest.approx(at.envelope_parameters(cell).sigma_l, rel=0.01)
    assert "+100 Hz" in said


def test_a_simple_ring_has_the_length_of_its_tracked_tune():
    ring = at.simple_ring(6e9, 844, 992, 0.2, 0.3, 6e6, 8.5e-5, U0=2.5e6, tauz=3000, espread=1e-3)
    spec, said = converted(ring, fill={"every": 1})
    point = bunchscan.solve(spec).points
    ring.set_cavity_phase()
    tune = np.abs(np.angle(np.linalg.eigvals(ring.find_m66()[0][4:, 4:]))).max()
    assert point["length_mean_m"][0] == pytest.approx(8.5e-5 * 844 * 1e-3 / tune, rel=2e-3)
    assert "simple_ring" in said
    with pytest.raises(bunchscan.SpecError, match="simple_ring"):
        converted(at.simple_ring(6e9, 844, 992, 0.2, 0.3, 6e6, 8.5e-5), fill={"every": 1})


def test_pairs_of_acceptances_are_not_positions_and_limits(cell):
    def lifetime(acceptance):
        spec, said = converted(cell, momentum_acceptance=acceptance)
        assert said == ""
        return bunchscan.solve(spec).points["lifetime_s"][0]

    places = cell.get_s_pos(range(len(cell)))
    sides = np.outer(1 + 0.2 * np.cos(places), [-0.02, 0.03])
    assert lifetime(sides) == lifetime(np.column_stack([places, sides]))
    assert lifetime([-0.02, 0.03]) == pytest.approx(lifetime([[0, 0.03, -0.02]]))


def test_a_current_that_was_typed_is_still_doubted(cell):
    assert "did you mean `200 mA`" in converted(cell, current=200)[1]
