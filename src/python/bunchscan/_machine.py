"""Gathers another program's ring, part by part, as the keys of a spec."""

import cmath
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from . import _native
from ._errors import SpecError, warn
from ._spec import Overrides, Spec

Keys = dict[str, Any]
# No ring accepts so much, which leaves the RF bucket as the only limit.
NO_LATTICE_LIMIT = 0.5
SPEED_OF_LIGHT = 299_792_458.0
HEAVIEST_PARTICLE_EV = 1e6
# Voltages that differ by less than this fraction are equal.
SAME_VOLTAGE = 1e-9


class Machine:
    def __init__(self, **ring: Any) -> None:
        # What the other program does not know is then reported as missing, by its key.
        self.ring: Keys = {key: value for key, value in ring.items() if is_known(value)}
        self.cavities: dict[str, Keys] = {}
        self.wakes: dict[str, Keys] = {}
        # The voltage of one cavity of each driven entry at harmonic 1.
        self.main_voltages: dict[str, complex] = {}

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
        if keys["harmonic"] != 1:
            self.add_cavity(
                name, {**keys, "voltage": abs(phasor), "phase": cmath.phase(phasor)}, count
            )
            return
        for known, each in self.main_voltages.items():
            is_alike = self.cavities[known] == {**keys, "count": self.cavities[known]["count"]}
            if is_alike and cmath.isclose(each, phasor / count, rel_tol=SAME_VOLTAGE):
                self.cavities[known]["count"] += count
                return
        name = free_name(name, self.cavities)
        self.cavities[name] = {**keys, "count": count}
        self.main_voltages[name] = phasor / count

    def add_wake(self, name: str, keys: Keys) -> None:
        self.wakes[free_name(name, self.wakes)] = keys

    def add_optics(
        self,
        lattice: Any,
        emittances: tuple[Any, Any],
        acceptance: Any,
        momentum_shift: float = 0.0,
    ) -> None:
        """Adds the optics of a pyAT lattice. `acceptance` is as `from_pyat` describes it."""
        flat = lattice.disable_6d(copy=True)
        _, _, optics = flat.get_optics(refpts=range(len(lattice) + 1), dp=momentum_shift or None)
        names = ["s", "betx", "bety", "alfx", "alfy", "dx", "dpx", "dy", "dpy"]
        columns = np.column_stack([optics.s_pos, optics.beta, optics.alpha, optics.dispersion]).T
        if acceptance is None:
            warn("no momentum_acceptance was given, so only the RF bucket limits the lifetime")
            acceptance = NO_LATTICE_LIMIT
        acceptance = with_positions(acceptance, optics.s_pos)
        self.ring["touschek"] = {
            "optics": dict(zip(names, columns, strict=True)),
            "emittance_x": emittances[0] if is_known(emittances[0]) else None,
            "emittance_y": emittances[1] if is_known(emittances[1]) else None,
            "acceptance_table" if np.ndim(acceptance) else "momentum_acceptance": acceptance,
        }

    def keys(self, fill: Any, damping_time: float) -> Keys:
        total = sum(
            each * self.cavities[name]["count"] for name, each in self.main_voltages.items()
        )
        if total == 0:
            raise SpecError("no cavity has a voltage at the RF frequency; give the main cavity one")
        main = {"rf_voltage": abs(total), "rf_phase": cmath.phase(total)}
        has_damping = 0 < damping_time < math.inf
        if not has_damping:
            warn("the ring has no damping time, so there are no growth rates")
        return {
            "ring": {**self.ring, **main},
            "cavities": self.with_set_points(total),
            "wakes": self.wakes or None,
            "fill": fill if isinstance(fill, Mapping) else {"charges": np.asarray(fill, float)},
            "stability": {"damping_time": damping_time} if has_damping else None,
        }

    def with_set_points(self, total: complex) -> dict[str, Keys]:
        """The cavities, in which main ones that do not share `total` evenly have their own part."""
        mains = self.main_voltages
        # Ideal main cavities only matter where they share the voltage with active ones.
        if all(self.cavities[name]["mode"] == "ideal" for name in mains):
            return {name: keys for name, keys in self.cavities.items() if name not in mains}
        # Those with the highest voltage hold the rest, so that `rf_voltage` can still be changed.
        highest = max(mains.values(), key=abs)
        cavities = dict(self.cavities)
        for name, each in mains.items():
            if not cmath.isclose(each, highest, rel_tol=SAME_VOLTAGE):
                cavities[name] = {**cavities[name], "voltage": abs(each) * cavities[name]["count"]}
                if abs(cmath.phase(each / total)) > SAME_VOLTAGE:
                    cavities[name]["phase"] = cmath.phase(each)
        return cavities


def with_positions(acceptance: Any, positions: Any) -> Any:
    """Gives pairs of a negative and a positive acceptance their places, if those can be told."""
    if not np.ndim(acceptance):
        return acceptance
    sides = np.atleast_2d(np.asarray(acceptance, float))
    if sides.shape[1] != 2 or np.any(sides[:, 0] * sides[:, 1] >= 0) or np.any(np.abs(sides) >= 1):
        return acceptance
    if len(sides) in (len(positions), len(positions) - 1):
        return np.column_stack([positions[: len(sides)], sides])
    return sides


def scattering(keys: Keys, asked: Any, damping_times: tuple[float, ...]) -> Keys | None:
    """The section `intrabeam`, in which the ring's damping times stand unless others are asked."""
    if asked is None or asked is False:
        return None
    if "touschek" not in keys["ring"]:
        raise SpecError("intrabeam scattering needs optics and emittances, and this ring has none")
    if not isinstance(asked, str | Mapping):
        raise SpecError(
            'intrabeam takes "fixed" or "coupled" for the vertical emittance, or a dict'
        )
    # The longitudinal time is that of `stability`, so that the two cannot drift apart.
    names = ["damping_time_x", "damping_time_y"]
    known = {
        name: time for name, time in zip(names, damping_times, strict=False) if 0 < time < math.inf
    }
    return {**known, **({"vertical": asked} if isinstance(asked, str) else asked)}


def converted(keys: Keys, typed: Keys, overrides: Overrides) -> Spec:
    """A spec whose `keys` are surely in SI units. Only what the user has `typed` may be a slip."""
    given = {path: value for path, value in typed.items() if value is not None}
    native = _native.Spec.from_converted(keys, {**given, **(overrides or {})})
    warn(*native.warnings())
    return Spec._of(native)


def is_known(value: Any) -> bool:
    return value is not None and (isinstance(value, str) or math.isfinite(value))


def free_name(name: str, taken: Mapping[str, Keys]) -> str:
    names = (f"{name}_{number}" if number > 1 else name for number in range(1, len(taken) + 2))
    return next(free for free in names if free not in taken)


def cavity_name(harmonic: int) -> str:
    return "main" if harmonic == 1 else "hhc"
