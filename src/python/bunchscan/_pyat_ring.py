"""The ring of a pyAT lattice, as pyAT would track it."""

from dataclasses import dataclass
from typing import Any

from ._errors import SpecError, warn
from ._machine import SPEED_OF_LIGHT, Machine

SWITCHED_OFF = ("IdentityPass", "DriftPass")
# A smaller shift of the momentum changes no parameter by more than 1e-4.
LEAST_MOMENTUM_SHIFT = 1e-5
# With a larger one the radiation integrals miss pyAT's tracked envelope by more than 0.1%.
NOTABLE_MOMENTUM_SHIFT = 1e-3


@dataclass(frozen=True)
class Ring:
    machine: Machine
    # The damping times in x, y and z. A ring without optics has only the last.
    damping_times: tuple[float, ...]
    # A ring that is only a matrix has no optics, and so no emittance to go with them.
    emittance: float | None
    momentum_shift: float = 0.0


def tracked_elements(lattice: Any) -> list[Any]:
    """The elements that act. A lattice with no live main cavity is 4D, and counts in full."""
    import at

    powered = [cavity for cavity in lattice[at.RFCavity] if cavity.Voltage]
    lowest = min((cavity.Frequency for cavity in powered), default=0.0)
    is_6d = any(
        cavity.PassMethod not in SWITCHED_OFF and cavity.Frequency < 1.5 * lowest
        for cavity in powered
    )
    return [element for element in lattice if not (is_6d and element.PassMethod in SWITCHED_OFF)]


def main_frequency(elements: list[Any]) -> float:
    import at

    powered = [
        each.Frequency for each in elements if isinstance(each, at.RFCavity) and each.Voltage
    ]
    if not powered:
        raise SpecError("no cavity of the lattice has a voltage; give the main cavity one")
    return float(min(powered))


def read_ring(lattice: Any, frequency: float) -> Ring:
    import at

    revolution = SPEED_OF_LIGHT * lattice.beta / lattice.circumference
    harmonic = round(frequency / revolution)
    flat = lattice.disable_6d(copy=True)
    given = {
        "rf_frequency": frequency,
        "harmonic_number": harmonic,
        "current": lattice.beam_current,
    }
    if not any(dipole.BendingAngle for dipole in lattice[at.Dipole]):
        return simple_ring(lattice, flat.get_mcf(), revolution, given)
    # An RF frequency off its harmonic moves the beam to the momentum whose orbit fits it.
    offset = frequency - harmonic * revolution
    shift = -offset / (frequency * flat.get_mcf())
    shift = shift if abs(shift) > LEAST_MOMENTUM_SHIFT else 0.0
    radiation = flat.radiation_parameters(dp=shift or None)
    if abs(shift) > NOTABLE_MOMENTUM_SHIFT:
        warn(
            f"the RF frequency is {offset:+.4g} Hz from its harmonic of the revolution frequency, "
            f"so the ring is taken {shift:+.2%} off momentum, from its radiation integrals there"
        )
    machine = Machine(
        energy=lattice.energy * (1 + shift),
        momentum_compaction=flat.get_mcf(dp=shift) if shift else radiation.alphac,
        energy_spread=radiation.sigma_e,
        energy_loss=radiation.U0,
        **given,
    )
    return Ring(machine, tuple(radiation.Tau), radiation.emittances[0], shift)


def simple_ring(lattice: Any, compaction: float, revolution: float, given: dict[str, Any]) -> Ring:
    """The ring of `at.simple_ring`, whose radiation is in two elements."""
    import at

    losses, noises = lattice[at.SimpleRadiation], lattice[at.SimpleQuantDiff]
    if len(losses) != 1 or len(noises) != 1 or not noises[0].espread or lattice.periodicity != 1:
        raise SpecError(
            "the lattice has no dipoles, as from at.fast_ring, so its radiation is not known; "
            "convert the full lattice, or an at.simple_ring with U0, tauz and espread"
        )
    machine = Machine(
        energy=lattice.energy,
        momentum_compaction=compaction,
        energy_spread=noises[0].espread,
        energy_loss=losses[0].U0,
        **given,
    )
    return Ring(machine, (noises[0].tauz / revolution,), None)
