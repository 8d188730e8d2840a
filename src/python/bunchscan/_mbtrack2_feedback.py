"""The RF feedback loops of an mbtrack2 cavity, as the keys of a spec's `feedback`.

mbtrack2's loops turn an error of the cavity's voltage into a generator current, as if the cavity
were in its steady state. That multiplies their gains by 1 − i tan ψ, with ψ the tuning angle. A
spec's gain is that on resonance, and in mbtrack2's convention it has the factor e^(+i·phase).
"""

import cmath
import math
from dataclasses import dataclass
from typing import Any

from ._errors import warn
from ._machine import Keys

# A spec's loop has a proportional part. With this integral time, that part is 1e-3 of a pure
# integrator at 160 kHz, and less below.
PURE_INTEGRATOR_S = 1e-9
# A low-pass filter counts as a delay if it is this much faster than the loop. At the loop's
# unity-gain frequency its magnitude is then off by 2%.
FILTER_OVER_LOOP = 5.0
# Paths whose delays or phases differ by less than this fraction, or angle, are one path.
ALIKE = 0.02


@dataclass(frozen=True)
class Path:
    """From the cavity's voltage to its generator: (proportional + integral/s) e^(−s·delay)."""

    name: str
    proportional: complex
    integral: complex
    delay: float


def feedback(cavity: Any, what: str) -> Keys | None:
    """The keys of `feedback`, if there are any. It warns of each part that they leave out."""
    paths = [path for loop in cavity.feedback for path in read_loop(loop, cavity, what)]
    paths = [path for path in paths if path.proportional or path.integral]
    if not paths:
        return None
    # The first path sets the delay and the phase, and the others must fit them.
    delay = paths[0].delay
    for path in paths:
        if abs(path.delay - delay) > ALIKE * delay:
            warn(f"the {path.name} of {what} is not carried over: its delay is another path's")
    paths = [path for path in paths if abs(path.delay - delay) <= ALIKE * delay]
    gain, integral = sum(p.proportional for p in paths), sum(p.integral for p in paths)
    if not gain:
        gain = integral * PURE_INTEGRATOR_S
    keys: Keys = {"gain": abs(gain), "phase": cmath.phase(gain), "delay": delay}
    if integral and abs(cmath.phase(integral / gain)) <= ALIKE:
        keys["integral_time"] = abs(gain / integral)
    elif integral:
        name = next(path.name for path in paths if path.integral)
        warn(
            f"the integrator in the {name} of {what} is not carried over: "
            "its phase differs from that of the proportional gain"
        )
    return keys


def read_loop(loop: Any, cavity: Any, what: str) -> list[Path]:
    from mbtrack2 import DirectFeedback, ProportionalIntegralLoop

    name = type(loop).__name__
    # A subclass may track in any way at all.
    if type(loop) not in (DirectFeedback, ProportionalIntegralLoop):
        warn(f"the {name} of {what} is not carried over: `feedback` cannot express it")
        return []
    ring, paths = loop.ring, []
    through_cavity = 1 - 1j * math.tan(cavity.psi)
    if isinstance(loop, DirectFeedback):
        # It adds the cavity's voltage to the drive, so a phase shift of π is negative feedback.
        gain = -loop.DFB_gain * through_cavity * cmath.exp(1j * loop.phase_shift)
        delay = path_delay(ring, loop.DFB_delay, loop.DFB_every, loop.DFB_sample_num)
        paths.append(Path(name, gain, 0, delay))
        name = f"PI part of the {name}"
    # The PI loop measures its error against the set phase, and does not turn it back.
    turn = through_cavity * cmath.exp(-1j * cavity.theta)
    # Its integrator adds one bucket's time at each sample, however far apart those are.
    proportional, integral = loop.gain[0] * turn, loop.gain[1] / loop.every * turn
    lag = (1 / loop.IIRcoef - 1) * loop.every * ring.T1
    strength = abs(proportional) / cavity.filling_time
    unity_gain = strength + math.sqrt(abs(integral) / cavity.filling_time)
    if FILTER_OVER_LOOP * lag * unity_gain > 1:
        warn(f"the IIR filter in the {name} of {what} is only carried over as a delay")
    delay = path_delay(ring, loop.delay, loop.every, loop.sample_num) + lag
    return [*paths, Path(name, proportional, integral, delay)]


def path_delay(ring: Any, delay: int, every: int, sample_num: int) -> float:
    """The whole delay, in seconds, of a path whose settings count buckets.

    mbtrack2 rounds the delay up to whole samples, and averaging and holding each add half their
    span. It then applies each turn's correction in the next turn.
    """
    buckets = math.ceil(delay / every) * every + (sample_num + every) / 2 - 1 + ring.h
    return float(buckets * ring.T1)
