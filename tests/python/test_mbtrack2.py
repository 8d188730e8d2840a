from importlib.resources import files

import bunchscan
import mbtrack2
import numpy as np
import pytest

CURRENTS = np.full(328, 0.5 / 328)


@pytest.fixture
def ring():
    optics = mbtrack2.Optics(
        local_beta=np.ones(2), local_alpha=np.zeros(2), local_dispersion=np.zeros(4)
    )
    numbers = {
        "L": 196.5,
        "E0": 2e9,
        "ac": 2.11e-4,
        "U0": 217e3,
        "sigma_delta": 9.43e-4,
        "sigma_0": 12e-12,
    }
    return mbtrack2.Synchrotron(328, optics, mbtrack2.Electron(), tau=np.full(3, 0.014), **numbers)


def main_cavity(ring):
    cavity = mbtrack2.CavityResonator(ring, 1, 4.9e6, 3.6e6, 3.6e5, 0, Ncav=2, Vc=0.6e6, theta=1.17)
    cavity.set_optimal_detune(0.5)
    cavity.set_generator(0.5)
    return cavity


# mbtrack2 keeps only the line at each cavity's harmonic. That is exact where R/Q is small.
def test_the_equilibrium_is_mbtrack2s(ring):
    main = main_cavity(ring)
    harmonic = mbtrack2.CavityResonator(ring, 3, 0.9e6, 2.6e6, 2e6, 2.9e3, Ncav=2)
    theirs = mbtrack2.BeamLoadingEquilibrium(ring, [main, harmonic], 0.5, B1=-0.1, B2=0.1)
    assert theirs.beam_equilibrium().success
    # Its generator is fixed, so the set point is the voltage that came of it.
    induced = main.Vb(0.5) * theirs.F[0] * np.exp(1j * (main.psi - theirs.PHI[0]))
    voltage = main.Vg * np.exp(1j * main.theta_g) - induced
    main.Vc, main.theta = abs(voltage), np.angle(voltage)
    ours = bunchscan.solve(bunchscan.from_mbtrack2(ring, [main, harmonic], CURRENTS)).points
    length = np.sqrt(np.cov(theirs.z0, aweights=theirs.rho0, ddof=0))
    assert ours["lengthening_mean"][0] > 2
    assert ours["length_mean_m"][0] == pytest.approx(length, rel=1e-3)
    assert ours["centroid_mean_m"][0] == pytest.approx(
        np.average(theirs.z0, weights=theirs.rho0), abs=2e-3 * length
    )
    assert ours["main_power_w"][0] == pytest.approx(main.Pc)


def test_cosines_give_the_voltage_that_mbtrack2_tracks(ring):
    cavities = [mbtrack2.RFCavity(ring, 1, 0.6e6, 1.15), mbtrack2.RFCavity(ring, 3, 0.15e6, -1.7)]
    ring.emit = np.full(2, 1e-10)
    beam = mbtrack2.Beam(ring)
    beam.init_beam(CURRENTS * (np.arange(328) % 41 == 0), mp_per_bunch=1)
    point = bunchscan.solve(bunchscan.from_mbtrack2(ring, cavities, beam))
    times = point.profiles["z_m"] / 299792458
    tracked = ring.E0 * sum(cavity.value(times) for cavity in cavities)
    assert point.profiles["voltage_v"] == pytest.approx(tracked, rel=1e-4)
    assert point.bunches["bucket"].tolist() == list(range(0, 328, 41))


def test_a_lattice_file_brings_its_optics():
    optics = mbtrack2.Optics(str(files("machine_data") / "hmba.mat"))
    beam = {"sigma_delta": 9.5e-4, "emit": np.array([140e-12, 10e-12]), "tau": np.full(3, 0.009)}
    ring = mbtrack2.Synchrotron(992, optics, mbtrack2.Electron(), **beam)
    cavity = mbtrack2.RFCavity(ring, 1, 6.5e6, 1.17)
    spec = bunchscan.from_mbtrack2(
        ring, cavity, np.ones(992, bool), current=0.2, momentum_acceptance=0.03
    )
    # pyAT's value, from tests/data/cases/lifetime/lattice-limited.yaml.
    assert bunchscan.solve(spec).points["lifetime_s"][0] == pytest.approx(21786.4, rel=2e-3)


def test_what_cannot_be_carried_over_is_named(ring):
    main = main_cavity(ring)
    main.feedback.append(mbtrack2.TunerLoop(ring, main))
    with pytest.warns(bunchscan.BunchscanWarning, match="TunerLoop"):
        bunchscan.from_mbtrack2(ring, [main], CURRENTS)
    with pytest.raises(bunchscan.SpecError, match="LongitudinalMap"):
        bunchscan.from_mbtrack2(ring, [mbtrack2.LongitudinalMap(ring)], CURRENTS)
    with pytest.raises(bunchscan.SpecError, match="current"):
        bunchscan.from_mbtrack2(ring, [main], CURRENTS > 0)


def test_protons_are_refused():
    optics = mbtrack2.Optics(
        local_beta=np.array([4, 3]), local_alpha=np.zeros(2), local_dispersion=np.zeros(4)
    )
    ring = mbtrack2.Synchrotron(
        400, optics, mbtrack2.Proton(), L=240, E0=2.5e9, ac=3e-4, U0=5e5, sigma_delta=9e-4
    )
    with pytest.raises(bunchscan.SpecError, match="proton"):
        bunchscan.from_mbtrack2(ring, [mbtrack2.RFCavity(ring, 1, 1.6e6, 1.2)], np.full(400, 5e-4))
