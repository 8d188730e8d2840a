"""The beam-loading elements of pyAT, whose attributes differ from version to version."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ._errors import SpecError, warn
from ._machine import SPEED_OF_LIGHT, Keys

PASS_METHOD = "BeamLoadingCavityPass"
# These are the values of pyAT's CavityMode.
ACTIVE, PASSIVE = 1, 2


@dataclass(frozen=True)
class Loading:
    """What an element's attributes mean, in words that hold for every version."""

    coupling: float | None
    has_loop: bool
    tuner_moves: bool
    tuner_offset: float
    passive_resonance: float
    # The loop holds the voltage `Vcav[0] · sin(k z + phase)`.
    phase: float


def wavenumber(element: Any) -> float:
    return float(2 * math.pi * element.Frequency / SPEED_OF_LIGHT)


def held_phase(element: Any) -> float:
    """From 0.8 on the loop's phase is counted from the lag `_ts`, and `PhaseLag` is not tracked."""
    return float(math.pi + wavenumber(element) * element._ts + element.Vcav[1])


def of_version_7(element: Any) -> Loading:
    is_active = element._cavitymode == ACTIVE
    if is_active and not math.isclose(element.Vcav[1], math.pi / 2 - element._phis):
        warn(f"the phase in the Vcav of {element.FamName} is not carried over; its TimeLag is")
    return Loading(
        coupling=None,
        has_loop=bool(element.VoltGain or element.PhaseGain),
        tuner_moves=bool(element.VoltGain and element.PhaseGain),
        tuner_offset=element.detune_angle,
        passive_resonance=element.Frequency,
        phase=math.pi - wavenumber(element) * element.TimeLag,
    )


def of_version_8(element: Any) -> Loading:
    return Loading(
        coupling=None,
        has_loop=bool(element.VoltGain or element.PhaseGain),
        tuner_moves=bool(element.PhaseGain),
        tuner_offset=element.feedback_angle_offset,
        passive_resonance=element.Frequency + element.detune,
        phase=held_phase(element),
    )


def of_version_9(element: Any) -> Loading:
    return Loading(
        coupling=element.CavityBeta,
        has_loop=any(element.Gain),
        tuner_moves=bool(element.TunerGain),
        tuner_offset=element.TunerOffset,
        passive_resonance=element.Frequency + element.detune,
        phase=held_phase(element),
    )


# CI tests each of these versions.
READERS: dict[str, Callable[[Any], Loading]] = {
    "0.7": of_version_7,
    "0.8": of_version_8,
    "0.9": of_version_9,
}


def read(element: Any) -> Loading:
    import at
    from at.collective import BeamLoadingElement

    version = ".".join(at.__version__.split(".")[:2])
    if version not in READERS:
        raise SpecError(
            f"{element.FamName} is a BeamLoadingElement of pyAT {at.__version__}, and only those "
            f"of {', '.join(READERS)} are understood; install one of them, or take the beam "
            "loading out and give it under `cavities`"
        )
    if not isinstance(element, BeamLoadingElement):
        raise SpecError(
            f"{element.FamName} has the PassMethod {PASS_METHOD}, but a saved lattice does not "
            "keep a cavity's mode or set point, so pyAT cannot track it either; make it a "
            "BeamLoadingElement again, or give it the PassMethod RFCavityPass"
        )
    try:
        return READERS[version](element)
    except AttributeError as cause:
        raise SpecError(f"{element.FamName} is not as pyAT {version} makes it: {cause}") from cause


def keys_of(element: Any, loading: Loading, line: float, cells: int, compaction: float) -> Keys:
    """The element's resonator and its tuning. `line` is the harmonic of the RF that it is near."""
    if loading.coupling is None:
        warn(
            f"this pyAT keeps only the loaded Rshunt and Qfactor of {element.FamName}, so its wall "
            "power is too high by 1 + β; for right powers, override `coupling` with β, and "
            "`shunt_impedance` and `quality_factor` with the unloaded values"
        )
    # Tracking uses the loaded values, which may have been changed after the unloaded were stored.
    coupling = loading.coupling or 0.0
    keys: Keys = {
        "shunt_impedance": element.Rshunt * (1 + coupling) * element.NormFact,
        "quality_factor": element.Qfactor * (1 + coupling),
        "coupling": coupling,
        "mode": "passive",
    }
    if element._cavitymode == PASSIVE:
        return {**keys, "detuning": loading.passive_resonance - line}
    if element._cavitymode != ACTIVE:
        side = "lengthening" if element.detune * compaction > 0 else "shortening"
        return {**keys, "voltage": cells * element.Vcav[0], "side": side}
    if loading.has_loop:
        warn(
            f"the Gain and delay of {element.FamName} are not carried over: pyAT's loop moves "
            "amplitude and phase apart, once a turn, which `feedback` cannot express"
        )
    return {**keys, "mode": "active"}


def detuning_of(element: Any, loading: Loading, is_main: bool) -> float | str:
    """The detuning of an active cavity."""
    if is_main and loading.tuner_moves and not loading.tuner_offset:
        return "optimal"
    warn(
        f"the tuner of {element.FamName}, with its offset of {loading.tuner_offset:.3g} rad, is "
        "not carried over: the cavity keeps the ResFrequency that it has now, at any current"
    )
    return float(element.ResFrequency - element.Frequency)
