"""A spec from a lattice of pyAT, the Accelerator Toolbox."""

import math
from typing import Any

import numpy as np

from ._errors import SpecError, warn
from ._machine import Keys, Machine, cavity_name
from ._spec import Overrides, Spec

SPEED_OF_LIGHT = 299_792_458.0
DEFAULT_COUPLING = 0.01
HEAVIEST_PARTICLE_EV = 1e6


def from_pyat(
    lattice: Any,
    current: float | str | None = None,
    *,
    fill: Any = None,
    emittance_y: float | str | None = None,
    momentum_acceptance: Any = None,
    overrides: Overrides = None,
) -> Spec:
    """A spec with the lattice's ring, optics, damping time, cavities and longitudinal wakes.

    `current` and `fill` are by default the lattice's own. `fill` is a charge for each bucket, or
    the keys of a spec's `fill`. `momentum_acceptance` is a fraction, or rows of s with the
    positive and the negative limit. Cavities are named `main` and `hhc`, and resonators `mode`;
    further ones get `_2` and so on. What cannot be carried over gives a warning or an error.
    """
    import at

    if not isinstance(lattice, at.Lattice):
        raise SpecError(f"from_pyat takes an at.Lattice, and this is a {type(lattice).__name__}")
    if lattice.particle.rest_energy > HEAVIEST_PARTICLE_EV:
        raise SpecError(f"the lattice's particle is a {lattice.particle.name}, not an electron")
    if current is None and not lattice.beam_current:
        raise SpecError("the lattice has no beam_current; give `current`")
    try:
        machine, radiation = read_ring(lattice, current)
        for element in lattice:
            add_element(machine, element, lattice.periodicity)
        if emittance_y is None:
            warn(f"no emittance_y was given, so it is {DEFAULT_COUPLING:.0%} of emittance_x")
            emittance_y = DEFAULT_COUPLING * radiation.emittances[0]
        machine.add_optics(lattice, (radiation.emittances[0], emittance_y), momentum_acceptance)
    except at.AtError as cause:
        raise SpecError(f"pyAT cannot evaluate the lattice: {cause}") from cause
    keys = machine.keys(own_fill(lattice) if fill is None else fill, radiation.Tau[2])
    # pyAT's main phase is often left unset. It only matters beside another cavity's.
    if not any("phase" in cavity for cavity in machine.cavities.values()):
        del keys["ring"]["rf_phase"]
    return Spec(keys, overrides)


def read_ring(lattice: Any, current: float | str | None) -> tuple[Machine, Any]:
    frequency = lattice.get_rf_frequency()
    radiation = lattice.disable_6d(copy=True).radiation_parameters()
    machine = Machine(
        energy=lattice.energy,
        rf_frequency=frequency,
        harmonic_number=round(frequency * lattice.circumference / SPEED_OF_LIGHT / lattice.beta),
        momentum_compaction=radiation.alphac,
        energy_spread=radiation.sigma_e,
        energy_loss=radiation.U0,
        current=lattice.beam_current if current is None else current,
    )
    return machine, radiation


def own_fill(lattice: Any) -> Any:
    if lattice.nbunch > 1 or lattice.beam_current:
        return lattice.fillpattern
    warn("no fill was given, and the lattice has no beam, so every bucket is filled")
    return {"every": 1}


def add_element(machine: Machine, element: Any, cells: int) -> None:
    import at
    from at.collective import WakeElement

    if isinstance(element, at.RFCavity):
        add_cavity(machine, element, cells)
    elif isinstance(element, WakeElement):
        add_wake(machine, element, cells)
    elif element.is_collective or isinstance(
        element, at.EnergyLoss | at.SimpleRadiation | at.SimpleQuantDiff
    ):
        warn(f"the {type(element).__name__} {element.FamName} is not carried over")


def add_cavity(machine: Machine, element: Any, cells: int) -> None:
    from at.collective import BeamLoadingElement

    ratio = element.Frequency / machine.ring["rf_frequency"]
    harmonic = round(ratio)
    if abs(ratio - harmonic) > 1e-6:
        raise SpecError(
            f"{element.FamName} runs at {ratio:.7g} times the RF frequency, which is no harmonic"
        )
    keys: Keys = {"harmonic": harmonic, "mode": "ideal"}
    if isinstance(element, BeamLoadingElement):
        keys = {
            "harmonic": harmonic,
            **loading(element, harmonic, cells, machine.ring["momentum_compaction"]),
        }
    if keys["mode"] == "passive":
        machine.add_cavity(cavity_name(harmonic), keys, cells)
    elif element.Voltage or keys["mode"] == "active":
        # A particle that lags by z gains −V sin(k (z − TimeLag) − PhaseLag).
        lag = 2 * math.pi * element.Frequency / SPEED_OF_LIGHT * getattr(element, "TimeLag", 0.0)
        phase = math.pi - lag - getattr(element, "PhaseLag", 0.0)
        machine.add_driven(cavity_name(harmonic), keys, cells, cells * element.Voltage, phase)


def loading(element: Any, harmonic: int, cells: int, compaction: float) -> Keys:
    from at.collective import CavityMode

    # Tracking uses the loaded values, which may have been changed after the unloaded were stored.
    coupling = getattr(element, "CavityBeta", 0.0)
    keys: Keys = {
        "shunt_impedance": element.Rshunt * (1 + coupling) * element.NormFact,
        "quality_factor": element.Qfactor * (1 + coupling),
        "coupling": coupling,
        "mode": "passive",
    }
    if element._cavitymode == CavityMode.PASSIVE:
        return {**keys, "detuning": element.detune}
    if element._cavitymode == CavityMode.ACTIVE:
        if np.any(element.Gain):
            warn(
                f"the Gain and delay of {element.FamName} are not carried over: pyAT's loop moves "
                "amplitude and phase apart, once a turn, which `feedback` cannot express"
            )
        tuner = [getattr(element, "TunerGain", 1.0), getattr(element, "TunerOffset", 0.0)]
        if harmonic == 1 and tuner[0] and not tuner[1]:
            return {**keys, "mode": "active", "detuning": "optimal"}
        warn(f"the tuner of {element.FamName} is not carried over: it keeps its ResFrequency")
        return {**keys, "mode": "active", "detuning": element.ResFrequency - element.Frequency}
    side = "lengthening" if element.detune * compaction > 0 else "shortening"
    return {**keys, "voltage": cells * element.Vcav[0], "side": side}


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
