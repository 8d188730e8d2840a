"""Gathers another program's ring, part by part, as the keys of a spec."""

import cmath
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ._errors import SpecError, warn

Keys = dict[str, Any]
# No ring accepts so much, which leaves the RF bucket as the only limit.
NO_LATTICE_LIMIT = 0.5


class Machine:
    def __init__(self, **ring: Any) -> None:
        # What the other program does not know is then reported as missing, by its key.
        self.ring: Keys = {key: value for key, value in ring.items() if is_known(value)}
        self.cavities: dict[str, Keys] = {}
        self.wakes: dict[str, Keys] = {}
        self.main_voltage = 0j

    def add_cavity(self, name: str, keys: Keys, count: int) -> None:
        """Equal cavities of one name become one entry. A `voltage` is that of all `count`."""
        known = self.cavities.get(name, {})
        if known and "voltage" not in keys and known == {**keys, "count": known["count"]}:
            known["count"] += count
        else:
            self.cavities[free_name(name, self.cavities)] = {**keys, "count": count}

    def add_driven(self, name: str, keys: Keys, count: int, voltage: float, phase: float) -> None:
        """A cavity whose voltage is `voltage sin(n k1 z + phase)`, for all `count` together."""
        phasor = cmath.rect(voltage, phase)
        if keys["harmonic"] == 1:
            self.main_voltage += phasor
        else:
            keys = {**keys, "voltage": abs(phasor), "phase": cmath.phase(phasor)}
        self.add_cavity(name, keys, count)

    def add_wake(self, name: str, keys: Keys) -> None:
        self.wakes[free_name(name, self.wakes)] = keys

    def add_optics(self, lattice: Any, emittances: tuple[Any, Any], acceptance: Any) -> None:
        """From a pyAT lattice. `acceptance` is a number, or rows of s and the two limits."""
        _, _, optics = lattice.disable_6d(copy=True).get_optics(refpts=range(len(lattice) + 1))
        names = ["s", "betx", "bety", "alfx", "alfy", "dx", "dpx", "dy", "dpy"]
        columns = np.column_stack([optics.s_pos, optics.beta, optics.alpha, optics.dispersion]).T
        if acceptance is None:
            warn("no momentum_acceptance was given, so only the RF bucket limits the lifetime")
            acceptance = NO_LATTICE_LIMIT
        self.ring["touschek"] = {
            "optics": dict(zip(names, columns, strict=True)),
            "emittance_x": emittances[0] if is_known(emittances[0]) else None,
            "emittance_y": emittances[1] if is_known(emittances[1]) else None,
            "acceptance_table" if np.ndim(acceptance) else "momentum_acceptance": acceptance,
        }

    def keys(self, fill: Any, damping_time: float) -> Keys:
        if self.main_voltage == 0:
            raise SpecError("no cavity has a voltage at the RF frequency; give the main cavity one")
        main = {"rf_voltage": abs(self.main_voltage), "rf_phase": cmath.phase(self.main_voltage)}
        mains = {
            name: keys.get("mode")
            for name, keys in self.cavities.items()
            if keys.get("harmonic") == 1
        }
        # Ideal main cavities only matter where they share the voltage with active ones.
        needless = (
            [] if "active" in mains.values() else [name for name in mains if mains[name] == "ideal"]
        )
        has_damping = 0 < damping_time < math.inf
        if not has_damping:
            warn("the ring has no damping time, so there are no growth rates")
        return {
            "ring": {**self.ring, **main},
            "cavities": {
                name: keys for name, keys in self.cavities.items() if name not in needless
            },
            "wakes": self.wakes or None,
            "fill": fill if isinstance(fill, Mapping) else {"charges": np.asarray(fill, float)},
            "stability": {"damping_time": damping_time} if has_damping else None,
        }


def is_known(value: Any) -> bool:
    return value is not None and (isinstance(value, str) or math.isfinite(value))


def free_name(name: str, taken: Mapping[str, Keys]) -> str:
    names = (f"{name}_{number}" if number > 1 else name for number in range(1, len(taken) + 2))
    return next(free for free in names if free not in taken)


def cavity_name(harmonic: int) -> str:
    return "main" if harmonic == 1 else "hhc"
