"""mbtrack2's feedback loops, against its own tracking."""

import bunchscan
import mbtrack2
import numpy as np
import pytest

BUCKETS, CURRENT, DAMPING_TIME = 24, 0.3, 0.5
FILL = np.where(np.arange(BUCKETS) % 6 == 0, CURRENT / 4, 0)
CLOCK = {"sample_num": 6, "every": 6, "delay": 60}


def ring_and_cavity():
    optics = mbtrack2.Optics(
        local_beta=np.ones(2), local_alpha=np.zeros(2), local_dispersion=np.zeros(4)
    )
    numbers = {"L": 72.0, "E0": 1e9, "ac": 0.02, "U0": 1e5, "sigma_delta": 1e-4, "sigma_0": 5e-12}
    ring = mbtrack2.Synchrotron(
        BUCKETS, optics, mbtrack2.Electron(), tau=np.full(3, DAMPING_TIME), **numbers
    )
    ring.emit = np.full(2, 1e-10)
    # This side of resonance drives Robinson's instability, which is easy to measure.
    cavity = mbtrack2.CavityResonator(
        ring, 1, 1e6, 8e3, 2e3, 12e3, Vc=4e5, theta=np.arccos(0.25), n_bin=4
    )
    cavity.set_generator(CURRENT)
    return ring, cavity


def tracked_rate(ring, cavity, turns=5000):
    """The growth rate and the frequency of the mean energy of nearly rigid bunches."""
    np.random.seed(1)
    beam = mbtrack2.Beam(ring)
    beam.init_beam(FILL, mp_per_bunch=2)
    for bunch in beam.not_empty:
        bunch["tau"], bunch["delta"] = np.array([-1e-13, 1e-13]), np.zeros(2)
    drift, energies = mbtrack2.LongitudinalMap(ring), []
    # The fields and the loop settle first, with the bunches held still.
    for turn in range(-1500, turns):
        cavity.track(beam)
        for bunch in beam.not_empty:
            if turn < 0:
                bunch["delta"] = np.full(2, 1e-6)
            else:
                drift.track(bunch)
        energies.append(np.mean([bunch["delta"] for bunch in beam.not_empty]))
        if turn > 0 and abs(energies[-1]) > 5e-4:
            break  # Larger oscillations are no longer linear.
    # One mode obeys x[n+2] = 2 Re z · x[n+1] − |z|² x[n], with z its factor for one turn.
    x = np.array(energies[-turn // 2 :])
    (trace, square, _), *_ = np.linalg.lstsq(
        np.column_stack([x[1:-1], -x[:-2], np.ones(len(x) - 2)]), x[2:], rcond=None
    )
    root = np.log(np.roots([1, -trace, square])[0]) / ring.T0
    return root.real, abs(root.imag) / (2 * np.pi)


def proportional_integral(ring, cavity):
    return mbtrack2.ProportionalIntegralLoop(ring, cavity, gain=[0.3, 1e5], **CLOCK)


def direct(ring, cavity):
    return mbtrack2.DirectFeedback(
        DFB_gain=0.6, DFB_phase_shift=2.6, ring=ring, cav_res=cavity, gain=[0, 0], **CLOCK
    )


@pytest.mark.parametrize("loop", [proportional_integral, direct])
def test_a_loop_gives_the_rate_that_mbtrack2_tracks(loop):
    ring, cavity = ring_and_cavity()
    open_loop = bunchscan.solve(bunchscan.from_mbtrack2(ring, [cavity], FILL)).points
    cavity.feedback.append(loop(ring, cavity))
    ours = bunchscan.solve(bunchscan.from_mbtrack2(ring, [cavity], FILL)).points
    rate, frequency = tracked_rate(ring, cavity)
    assert ours["growth_rate_per_s"][0] == pytest.approx(rate, rel=0.02)
    assert ours["growth_frequency_hz"][0] == pytest.approx(frequency, rel=0.002)
    assert open_loop["growth_rate_per_s"][0] != pytest.approx(rate, rel=0.2)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"gain": [0.3, 0], "DFB_delay": 300}, "PI part of the DirectFeedback"),
        ({"gain": [0.3, 1e5]}, "integrator in the PI part"),
        ({"gain": [0.3, 0], "IIR_cutoff": 1e4}, "IIR filter"),
    ],
)
def test_a_part_that_cannot_be_expressed_is_named(settings, words):
    ring, cavity = ring_and_cavity()
    cavity.feedback.append(
        mbtrack2.DirectFeedback(0.6, 2.6, ring=ring, cav_res=cavity, **CLOCK, **settings)
    )
    with pytest.warns(bunchscan.BunchscanWarning) as caught:
        bunchscan.from_mbtrack2(ring, [cavity], FILL)
    assert any(words in str(warning.message) for warning in caught)


def test_the_loop_of_amplitude_and_phase_is_named():
    ring, cavity = ring_and_cavity()
    cavity.feedback.append(mbtrack2.ProportionalLoop(ring, cavity, 0.01, 0.01, 1))
    with pytest.warns(bunchscan.BunchscanWarning, match="ProportionalLoop"):
        bunchscan.from_mbtrack2(ring, [cavity], FILL)
