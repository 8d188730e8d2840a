"""A spec from a lattice of pyAT, the Accelerator Toolbox."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from . import _pyat_loading
from ._errors import SpecError, warn
from ._machine import (
    HEAVIEST_PARTICLE_EV,
    SPEED_OF_LIGHT,
    Keys,
    Machine,
    cavity_name,
    converted,
    scattering,
)
from ._pyat_ring import Ring, main_frequency, read_ring, tracked_elements
from ._spec import Overrides, Spec

DEFAULT_COUPLING = 0.01
# This many nodes across a bucket resolve a bunch of a thousandth of its length.
CENTROID_NODES = 4001


def from_pyat(
    lattice: Any,
    current: float | str | None = None,
    *,
    fill: Any = None,
    emittance_y: float | str | None = None,
    momentum_acceptance: Any = None,
    intrabeam: str | Mapping[str, Any] | None = None,
    overrides: Overrides = None,
) -> Spec:
    """A spec with the lattice's ring, optics, damping time, cavities and longitudinal wakes.

    `current` and `fill` are by default the lattice's own. `fill` is a charge for each bucket, or
    the keys of a spec's `fill`. `momentum_acceptance` is a fraction, a negative and a positive
    one, such a pair for each element, or rows of s with the two. Cavities are named `main` and
    `hhc`, and resonators `mode`; further ones get `_2` and so on. What cannot be carried over gives
    a warning or an error.

    `intrabeam` is `"fixed"` or `"coupled"` for the vertical emittance, or the keys of a spec's
    `intrabeam`. The damping times are filled in from the lattice.
    """
    import at

    if not isinstance(lattice, at.Lattice):
        raise SpecError(f"from_pyat takes an at.Lattice, and this is a {type(lattice).__name__}")
    if lattice.particle.rest_energy > HEAVIEST_PARTICLE_EV:
        raise SpecError(f"the lattice's particle is a {lattice.particle.name}, not an electron")
    if current is None and not lattice.beam_current:
        raise SpecError("the lattice has no beam_current; give `current`")
    try:
        elements = tracked_elements(lattice)
        ring = read_ring(lattice, main_frequency(elements))
        for element in elements:
            add_element(ring, element, lattice.periodicity)
        add_optics(ring, lattice, emittance_y, momentum_acceptance)
    except at.AtError as cause:
        raise SpecError(f"pyAT cannot evaluate the lattice: {cause}") from cause
    keys = ring.machine.keys(own_fill(lattice) if fill is None else fill, ring.damping_times[-1])
    keys["intrabeam"] = scattering(keys, intrabeam, ring.damping_times)
    # pyAT's main phase is often left unset. It only matters beside another cavity's.
    if not any("phase" in cavity for cavity in keys["cavities"].values()):
        del keys["ring"]["rf_phase"]
    elif any(cavity.get("detuning") == "optimal" for cavity in keys["cavities"].values()):
        count_from_the_bunch(keys)
    typed = {"ring.current": current}
    if ring.emittance is not None:
        typed["ring.touschek.emittance_y"] = emittance_y
    return converted(keys, typed, overrides)


def add_optics(ring: Ring, lattice: Any, emittance_y: float | str | None, acceptance: Any) -> None:
    if ring.emittance is None:
        warn("an at.simple_ring has no optics along the ring, so there is no lifetime in seconds")
        return
    if emittance_y is None:
        warn(f"no emittance_y was given, so it is {DEFAULT_COUPLING:.0%} of emittance_x")
        emittance_y = DEFAULT_COUPLING * ring.emittance
    ring.machine.add_optics(lattice, (ring.emittance, emittance_y), acceptance, ring.momentum_shift)


def count_from_the_bunch(keys: Keys) -> None:
    """Moves the origin of z to the bunch's centroid in the driven voltages.

    pyAT's tuner follows the beam, and `detuning: optimal` is for a bunch at z = 0.
    """
    ring = keys["ring"]
    phased = [cavity for cavity in keys["cavities"].values() if "phase" in cavity]
    compaction, voltage = ring["momentum_compaction"], ring["rf_voltage"]
    alone = math.asin(min(ring["energy_loss"] / voltage, 1.0))
    # These are phases of the main RF, across the bucket of the main voltage alone.
    reach = math.pi - 2 * alone
    centre = (math.pi - alone if compaction > 0 else alone) - ring["rf_phase"]
    phases = centre + np.linspace(-reach, reach, CENTROID_NODES)
    gain = voltage * np.sin(phases + ring["rf_phase"]) - ring["energy_loss"]
    for cavity in (cavity for cavity in phased if cavity["harmonic"] > 1):
        gain += cavity["voltage"] * np.sin(cavity["harmonic"] * phases + cavity["phase"])
    stiffness = 2 * math.pi * ring["harmonic_number"] * compaction * ring["energy"]
    logs = (np.cumsum(gain) - gain / 2) * (phases[1] - phases[0]) / stiffness
    logs /= ring["energy_spread"] ** 2
    shift = np.average(phases, weights=np.exp(logs - logs.max()))
    ring["rf_phase"] = math.remainder(ring["rf_phase"] + shift, 2 * math.pi)
    for cavity in phased:
        cavity["phase"] = math.remainder(cavity["phase"] + cavity["harmonic"] * shift, 2 * math.pi)


def own_fill(lattice: Any) -> Any:
    if lattice.nbunch > 1 or lattice.beam_current:
        return lattice.fillpattern
    warn("no fill was given, and the lattice has no beam, so every bucket is filled")
    return {"every": 1}


def add_element(ring: Ring, element: Any, cells: int) -> None:
    import at
    from at.collective import BeamLoadingElement, WakeElement

    is_simple = isinstance(element, at.SimpleRadiation | at.SimpleQuantDiff)
    if isinstance(element, BeamLoadingElement) or element.PassMethod == _pyat_loading.PASS_METHOD:
        add_loaded_cavity(ring.machine, element, cells)
    elif isinstance(element, at.RFCavity):
        add_ideal_cavity(ring.machine, element, cells)
    elif isinstance(element, WakeElement):
        add_wake(ring.machine, element, cells)
    elif element.is_collective or (is_simple and ring.emittance is not None):
        warn(f"the {type(element).__name__} {element.FamName} is not carried over")


def harmonic_of(machine: Machine, element: Any) -> int:
    ratio = element.Frequency / machine.ring["rf_frequency"]
    if abs(ratio - round(ratio)) > 1e-6:
        raise SpecError(
            f"{element.FamName} runs at {ratio:.7g} times the RF frequency, which is no harmonic"
        )
    return round(float(ratio))


def add_ideal_cavity(machine: Machine, element: Any, cells: int) -> None:
    if not element.Voltage:
        return
    harmonic = harmonic_of(machine, element)
    # A particle that lags by z gains −V sin(k (z − TimeLag) − PhaseLag). pyAT's tracking takes a
    # PhaseLag that is not set as zero.
    lag = 2 * math.pi * element.Frequency / SPEED_OF_LIGHT * element.TimeLag
    phase = math.pi - lag - vars(element).get("PhaseLag", 0.0)
    keys: Keys = {"harmonic": harmonic, "mode": "ideal"}
    machine.add_driven(cavity_name(harmonic), keys, cells, cells * element.Voltage, phase)


def add_loaded_cavity(machine: Machine, element: Any, cells: int) -> None:
    loading = _pyat_loading.read(element)
    harmonic = max(round(element.Frequency / machine.ring["rf_frequency"]), 1)
    line = harmonic * machine.ring["rf_frequency"]
    compaction = machine.ring["momentum_compaction"]
    keys = {
        "harmonic": harmonic,
        **_pyat_loading.keys_of(element, loading, line, cells, compaction),
    }
    if keys["mode"] == "passive":
        machine.add_cavity(cavity_name(harmonic), keys, cells)
        return
    is_main = harmonic_of(machine, element) == 1
    keys["detuning"] = _pyat_loading.detuning_of(element, loading, is_main)
    # The loop holds its own set point, whatever has become of the element's Voltage.
    machine.add_driven(cavity_name(harmonic), keys, cells, cells * element.Vcav[0], loading.phase)


def add_wake(machine: Machine, element: Any, cells: int) -> None:
    from at.collective import ResonatorElement

    if any(hasattr(element, f"_wake{plane}") for plane in ["DX", "DY", "QX", "QY", "CX", "CY"]):
        warn(f"the transverse wakes of {element.FamName} are not carried over")
    if not hasattr(element, "_wakeZ"):
        return
    strength = element.NormFact[2]
    if isinstance(element, ResonatorElement):
        keys = {
            "frequency": element.ResFrequency,
            "shunt_impedance": strength * element.Rshunt,
            "quality_factor": element.Qfactor,
        }
        machine.add_cavity("mode", keys, cells)
    else:
        table = {
            "wake_table": np.column_stack([element.WakeT, element.WakeZ]),
            "position_unit": "m",
            "wake_unit": "V/C",
            "positive_position": "behind",
            "positive_wake": "loses",
            "scale": strength * cells,
        }
        machine.add_wake("table", table)
