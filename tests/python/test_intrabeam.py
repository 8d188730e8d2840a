"""Intrabeam scattering against xfields, and through both converters."""

from importlib.resources import files

import bunchscan
import mbtrack2
import numpy as np
import pytest
import xtrack
from xfields.ibs import BjorkenMtingwaIBS

CHARGE = 1.602176634e-19
TIMES = np.array([0.024, 0.042, 0.034])


def optics_of(cell, vertical):
    """A fine table of the cell. Its vertical dispersion is a free wave of this size."""
    fine = cell.disable_6d(copy=True).slice(size=0.03)
    _, _, data = fine.get_optics(refpts=range(len(fine) + 1))
    rows = np.unique(data.s_pos.round(7), return_index=True)[1]
    beta, alpha, phase = data.beta[rows].T, data.alpha[rows].T, data.mu[rows, 1]
    return {
        "s": data.s_pos[rows],
        "betx": beta[0],
        "bety": beta[1],
        "alfx": alpha[0],
        "alfy": alpha[1],
        "dx": data.dispersion[rows, 0],
        "dpx": data.dispersion[rows, 1],
        "dy": vertical * np.sqrt(beta[1]) * np.cos(phase),
        "dpy": -vertical / np.sqrt(beta[1]) * (np.sin(phase) + alpha[1] * np.cos(phase)),
    }


class Twiss:
    """What xfields reads of a table."""

    def __init__(self, optics, energy):
        vars(self).update(optics)
        self.particle_on_co = xtrack.Particles(mass0=xtrack.ELECTRON_MASS_EV, energy0=energy)
        self.gamma0, self.beta0 = self.particle_on_co.gamma0[0], self.particle_on_co.beta0[0]
        self.line_length = self.circumference = self.s[-1]
        self.x = self.px = self.y = self.py = self.delta = np.zeros_like(self.s)
        self.method = "4d"


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("energy", "emittances", "vertical", "dispersion"),
    [
        (3e9, (100e-12, 8e-12), "fixed", 0),
        (2e9, (60e-12, 60e-12), "coupled", 0),
        (1.5e9, (300e-12, 100e-12), "coupled", 0.006),
    ],
)
def test_the_steady_state_balances_the_rates_of_xfields(
    cell, energy, emittances, vertical, dispersion
):
    optics = optics_of(cell, dispersion)
    ring = {
        "energy": energy,
        "circumference": 32 * optics["s"][-1],
        "harmonic_number": 992,
        "momentum_compaction": 8.507e-5,
        "energy_spread": 8e-4,
        "energy_loss": 2e5,
        "rf_voltage": 1.4e6,
        "current": 1e-3,
        "touschek": {
            "optics": optics,
            "emittance_x": emittances[0],
            "emittance_y": emittances[1],
            "momentum_acceptance": 0.03,
        },
    }
    times = {f"damping_time_{plane}": time for plane, time in zip("xyz", TIMES, strict=True)}
    spec = {"ring": ring, "fill": {"every": 992}, "intrabeam": {**times, "vertical": vertical}}
    ours = {name: values[0] for name, values in dict(bunchscan.solve(spec).bunches).items()}
    beam = {
        "gemitt_x": ours["emittance_x_m"],
        "gemitt_y": ours["emittance_y_m"],
        "sigma_delta": ours["energy_spread"],
        "bunch_length": ours["length_m"],
        "total_beam_intensity": 1e-3 * ring["circumference"] / 299792458 / CHARGE,
    }
    theirs = BjorkenMtingwaIBS(Twiss(optics, energy))
    assert ours["coulomb_log"] == pytest.approx(theirs.coulomb_log(**beam), rel=1e-3)
    x, y, z = theirs.growth_rates(**beam).as_tuple()
    coupling = emittances[1] / emittances[0] * (vertical == "coupled")
    widening = (x + coupling * y) / (1 / TIMES[0] + coupling / TIMES[1])
    assert widening > 0.2
    assert 1 - emittances[0] / ours["emittance_x_m"] == pytest.approx(widening, rel=5e-3)
    assert 1 - (8e-4 / ours["energy_spread"]) ** 2 == pytest.approx(TIMES[2] * z, rel=5e-3)


def test_from_pyat_fills_in_the_damping_times(cell):
    beam = {"emittance_y": 10e-12, "momentum_acceptance": 0.03}
    spec = bunchscan.from_pyat(cell, 0.2, **beam, intrabeam={"vertical": "fixed", "coulomb_log": 9})
    keys = spec.to_dict()
    given = [keys["intrabeam"][f"damping_time_{plane}"] for plane in "xy"]
    seconds = [float(text.split()[0]) * (1e-3 if "ms" in text else 1) for text in given]
    assert seconds == pytest.approx(cell.disable_6d(copy=True).radiation_parameters().Tau[:2])
    assert bunchscan.solve(spec).points["coulomb_log"][0] == 9
    with pytest.raises(bunchscan.SpecError, match="coupled"):
        bunchscan.from_pyat(cell, 0.2, **beam, intrabeam=True)


def test_from_mbtrack2_fills_in_the_damping_times():
    optics = mbtrack2.Optics(str(files("machine_data") / "hmba.mat"))
    beam = {"sigma_delta": 9.5e-4, "emit": np.array([140e-12, 10e-12]), "tau": TIMES}
    ring = mbtrack2.Synchrotron(992, optics, mbtrack2.Electron(), **beam)
    given = (ring, mbtrack2.RFCavity(ring, 1, 6.5e6, 1.17), np.ones(992, bool))
    spec = bunchscan.from_mbtrack2(*given, current=0.2, momentum_acceptance=0.03, intrabeam="fixed")
    times = {
        f"intrabeam.damping_time_{name}": time for name, time in zip("xyz", TIMES, strict=True)
    }
    filled, typed = (bunchscan.solve(spec, each).points for each in (None, times))
    assert filled["emittance_x_m_max"][0] == typed["emittance_x_m_max"][0] > 141e-12
