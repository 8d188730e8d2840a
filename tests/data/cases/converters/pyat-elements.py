"""Must exit 0: from_pyat gives what pyAT would track, or else warns or refuses."""

import tempfile
import warnings
from importlib.resources import files

import at
import bunchscan
from at.collective import BeamLoadingElement, CavityMode, add_beamloading

warnings.simplefilter("ignore", at.AtWarning)


def cell():
    lattice = at.load_lattice(files("machine_data") / "hmba.mat")
    lattice.enable_6d()
    lattice.set_fillpattern(992)
    lattice.beam_current = 0.2
    return lattice


def solved(lattice, **more):
    """The point's columns, and the warnings of the conversion."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        spec = bunchscan.from_pyat(lattice, emittance_y=10e-12, momentum_acceptance=0.03, **more)
        points = bunchscan.solve(spec).points
    return {name: points[name][0] for name in points}, [
        str(w.message) for w in caught if w.category is bunchscan.BunchscanWarning
    ]


def near(got, want, share=0.01):
    return abs(got / want - 1) < share


def switched_off_cavity():
    ring = cell()
    main = ring[at.RFCavity][0]
    ring.append(
        at.RFCavity(
            "spare", 0, main.Voltage, main.Frequency, 992, ring.energy, PassMethod="IdentityPass"
        )
    )
    return near(solved(ring)[0]["length_mean_m"], at.envelope_parameters(ring).sigma_l)


def rf_frequency_offset():
    ring = cell()
    ring.set_rf_frequency(df=100.0)
    point, said = solved(ring)
    return near(point["length_mean_m"], at.envelope_parameters(ring).sigma_l) or any(
        "frequency" in w for w in said
    )


def energy_loss_element():
    ring = cell()
    ring.append(at.EnergyLoss("id", 1e4))
    return not any("not carried over" in w for w in solved(ring)[1])


def saved_and_loaded():
    ring = cell()
    add_beamloading(ring, 3.75e4, 5e5, 2.8)
    ring.append(
        BeamLoadingElement(
            "h",
            0,
            0,
            4 * ring.rf_frequency,
            ring,
            3e4,
            3e5,
            0.5,
            detune=3e5,
            cavitymode=CavityMode.PASSIVE,
        )
    )
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        at.save_lattice(ring, folder + "/ring.mat")
        loaded = at.load_lattice(folder + "/ring.mat")
    try:
        point, said = solved(loaded, current=0.2, fill={"every": 1})
    except bunchscan.Error as refusal:
        return "BeamLoading" in str(refusal)
    return near(point["length_mean_m"], solved(ring)[0]["length_mean_m"]) or any(
        "BeamLoadingCavityPass" in w for w in said
    )


def unequal_main_voltages():
    ring = cell()
    main = ring[at.RFCavity][0]
    ring.append(at.RFCavity("rest", 0, 0.8 * main.Voltage, main.Frequency, 992, ring.energy))
    main.Voltage *= 0.2
    add_beamloading(ring, 3.75e4, 5e5, 2.8, cavpts=ring.get_uint32_index(at.RFCavity)[:1])
    element, point = ring[BeamLoadingElement][0], solved(ring)[0]
    return near(point["main_voltage_v"], 32 * element.Voltage) and near(
        point["main_detuning_hz"], element.ResFrequency - element.Frequency
    )


def origin_of_z():
    ring = cell()
    main = ring[at.RFCavity][0]
    main.TimeLag = 0.0
    lag = 299792458 / (8 * main.Frequency) - at.get_timelag_fromU0(ring)[1]
    ring.append(
        at.RFCavity("h", 0, main.Voltage / 50, 4 * main.Frequency, 3968, ring.energy, TimeLag=lag)
    )
    add_beamloading(ring, 3.75e4, 5e5, 2.8, cavpts=ring.get_uint32_index(at.RFCavity)[:1])
    element = ring[BeamLoadingElement][0]
    return near(solved(ring)[0]["main_detuning_hz"], element.ResFrequency - element.Frequency)


CASES = (
    switched_off_cavity,
    rf_frequency_offset,
    energy_loss_element,
    saved_and_loaded,
    unequal_main_voltages,
    origin_of_z,
)
failed = [case.__name__ for case in CASES if not case()]
assert not failed, failed
