"""A spec from the objects of mbtrack2."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ._errors import SpecError, warn
from ._machine import HEAVIEST_PARTICLE_EV, Keys, Machine, cavity_name, converted, scattering
from ._mbtrack2_feedback import feedback
from ._spec import Overrides, Spec


def from_mbtrack2(
    synchrotron: Any,
    cavities: Any,
    fill: Any,
    *,
    current: float | str | None = None,
    momentum_acceptance: Any = None,
    intrabeam: str | Mapping[str, Any] | None = None,
    overrides: Overrides = None,
) -> Spec:
    """A spec from a `Synchrotron`, and a list of its `CavityResonator`s and `RFCavity`s.

    `fill` is a `Beam`, or the current of each bucket in amperes. With `current` it may also be
    flags, relative charges, or the keys of a spec's `fill`. A ring with a lattice file and
    emittances also gets its optics. Names, `momentum_acceptance` and `intrabeam` are as in
    `from_pyat`.
    """
    from mbtrack2 import Beam, Synchrotron

    if not isinstance(synchrotron, Synchrotron):
        raise SpecError(
            f"from_mbtrack2 takes a Synchrotron, and this is a {type(synchrotron).__name__}"
        )
    if synchrotron.particle.E_rest > HEAVIEST_PARTICLE_EV:
        name = type(synchrotron.particle).__name__.lower()
        raise SpecError(f"the ring's particle is a {name}, not an electron")
    typed = {"ring.current": current}
    if isinstance(fill, Beam):
        fill = fill.bunch_current
    if current is None:
        if isinstance(fill, Mapping) or np.asarray(fill).dtype.kind != "f":
            raise SpecError("this fill has no currents; give the total as `current`")
        current = float(np.sum(fill))
    machine = Machine(
        energy=synchrotron.E0,
        rf_frequency=synchrotron.f1,
        harmonic_number=synchrotron.h,
        # mbtrack2 tracks with this slip factor, which follows `mcf_order` where that is given.
        momentum_compaction=None if synchrotron.mcf_order is None else float(synchrotron.eta(0.0)),
        energy_spread=synchrotron.sigma_delta,
        energy_loss=synchrotron.U0,
        current=current,
    )
    if np.count_nonzero(np.atleast_1d(synchrotron.mcf_order)[:-1]):
        warn("the higher orders in mcf_order are not carried over")
    for cavity in cavities if isinstance(cavities, Iterable) else [cavities]:
        add_cavity(machine, cavity)
    if (
        not synchrotron.optics.use_local_values
        and synchrotron.emit is not None
        and all(synchrotron.emit)
    ):
        machine.add_optics(synchrotron.optics.lattice, tuple(synchrotron.emit), momentum_acceptance)
    elif momentum_acceptance is not None:
        warn("momentum_acceptance is not used: a lifetime needs a lattice file and emittances")
    keys = machine.keys(fill, synchrotron.tau[2])
    keys["intrabeam"] = scattering(keys, intrabeam, tuple(synchrotron.tau))
    return converted(keys, typed, overrides)


def add_cavity(machine: Machine, cavity: Any) -> None:
    from mbtrack2 import CavityResonator, RFCavity

    if not isinstance(cavity, CavityResonator | RFCavity):
        raise SpecError(
            f"a {type(cavity).__name__} cannot be carried over; give it in the spec's own keys"
        )
    # mbtrack2's voltage is a cosine, and a spec's is a sine.
    name, phase = cavity_name(cavity.m), cavity.theta + math.pi / 2
    if isinstance(cavity, RFCavity):
        machine.add_driven(name, {"harmonic": cavity.m, "mode": "ideal"}, 1, cavity.Vc, phase)
        return
    what = f"the cavity with m = {cavity.m:g}"
    keys: Keys = {
        "shunt_impedance": cavity.Rs_per_cavity,
        "quality_factor": cavity.Q,
        "coupling": cavity.beta,
    }
    tuned = {**keys, "harmonic": cavity.m, "detuning": cavity.detune}
    if cavity.Vg and not cavity.Vc:
        raise SpecError(f"{what} has a generator voltage Vg and no set point; give it Vc and theta")
    if cavity.Vg or (cavity.m == 1 and cavity.Vc):
        active = {**tuned, "mode": "active", "feedback": feedback(cavity, what)}
        machine.add_driven(name, active, cavity.Ncav, cavity.Vc, phase)
        return
    warn(*(f"the {type(loop).__name__} of {what} is not carried over" for loop in cavity.feedback))
    if cavity.m != round(cavity.m):
        machine.add_cavity("mode", {**keys, "frequency": cavity.fr}, cavity.Ncav)
    else:
        if cavity.Vc:
            warn(f"{what} has no generator voltage Vg, so it is passive and its Vc is not used")
        machine.add_cavity(name, tuned, cavity.Ncav)
