from importlib.resources import files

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


@pytest.fixture
def cell():
    lattice = at.load_lattice(files("machine_data") / "hmba.mat")
    lattice.enable_6d()
    lattice.set_fillpattern(992)
    return lattice


def test_the_lifetime_is_pyats(cell):
    point = bunchscan.solve(bunchscan.from_pyat(cell, current=0.2, **BEAM))
    fine = cell.disable_6d(copy=True).slice(size=0.03)
    places = [index for index, element in enumerate(fine) if element.Length]
    limits = np.tile([0.03, -0.03], (len(places), 1))
    expected = fine.get_lifetime(10e-12, 0.2 / 992, momap=limits, refpts=places)[0]
    assert point.points["lifetime_s"][0] == pytest.approx(expected, rel=2e-3)


@pytest.mark.filterwarnings("ignore::bunchscan.BunchscanWarning")
def test_the_equilibrium_in_a_wake_is_pyats(cell):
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
    add_beamloading(cell, 3.75e4, 2e6, 2.8)
    frequency = 4 * cell.rf_frequency
    passive = {"detune": 2e5, "cavitymode": CavityMode.PASSIVE}
    cell.append(BeamLoadingElement("h", 0, 0, frequency, cell, 3e4, 1e5, 0.5, **passive))
    main, harmonic = cell[BeamLoadingElement]
    with pytest.warns(bunchscan.BunchscanWarning, match="Gain and delay"):
        point = bunchscan.solve(bunchscan.from_pyat(cell, **BEAM)).points
    assert point["main_detuning_hz"][0] == pytest.approx(
        main.ResFrequency - main.Frequency, rel=2e-3
    )
    assert point["main_power_w"][0] == pytest.approx(32 * main.Voltage**2 / 4e6)
    form = np.exp(-0.5 * (2 * np.pi * frequency / 299792458 * point["length_mean_m"][0]) ** 2)
    assert point["hhc_voltage_v"][0] == pytest.approx(32 * harmonic.Vbeam[0] * form, rel=1e-3)


def test_a_held_cavity_keeps_its_voltage_and_its_side(cell):
    held = {"detune": -1e5, "cavitymode": CavityMode.PASSIVE_SETVOLTAGE, "passive_voltage": 5e3}
    cell.append(BeamLoadingElement("h", 0, 0, 4 * cell.rf_frequency, cell, 3e4, 1e5, 0.5, **held))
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
