"""Follows a small disturbance of one bunch in time, on a grid in phase space.

It shares no code and no method with bunchscan: the Vlasov-Fokker-Planck equation, linearised about
its own Haissinski solution, is split into drifts, kicks and diffusion, with no polynomials and no
search for roots. `t` is a particle's delay, and `p` its energy in units of the spread.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft, linalg

Floats = NDArray[np.float64]

ENERGY: float = 5e9
RF_FREQUENCY: float = 194.5e6
HARMONIC_NUMBER: int = 1398
ENERGY_SPREAD: float = 7.4e-4
ENERGY_LOSS: float = 1.25e6
RF_VOLTAGE: float = 6.95e6
TURN: float = HARMONIC_NUMBER / RF_FREQUENCY

NODES: int = 192
# The grid ends where the density has fallen to the exponential of minus this.
DEPTH: float = 26.0
# With half as many steps, the splitting itself drives short waves on a flat bunch.
STEPS_PER_PERIOD: int = 320
STEPS_PER_SAMPLE: int = 4
DAMPING_TIMES: float = 3.0


@dataclass(frozen=True)
class Bunch:
    """Alone in the ring, with one broadband resonator. `flat` adds an ideal third harmonic."""

    current: float
    frequency: float
    shunt_impedance: float
    quality_factor: float
    damping_time: float
    compaction: float
    flat: bool

    def rf_potential(self, t: Floats) -> Floats:
        """The integral over `t` of the voltage less the loss."""
        omega = 2 * np.pi * RF_FREQUENCY
        sine = ENERGY_LOSS / RF_VOLTAGE * (9 / 8 if self.flat else 1)
        cosine = -np.sign(self.compaction) * np.sqrt(1 - sine**2)
        x = omega * t
        total = sine * np.sin(x) - cosine * np.cos(x)
        if self.flat:
            total -= sine * np.sin(3 * x) / 27 - cosine * np.cos(3 * x) / 9
        return np.asarray(RF_VOLTAGE * total / omega - ENERGY_LOSS * t)

    def wake_matrices(self, t: Floats) -> tuple[Floats, Floats]:
        """From the share of the charge at each node to the voltage, and to its integral."""
        step, count = t[1] - t[0], 256 * len(t)
        s, resonance = 2j * np.pi * fft.rfftfreq(count, step), 2 * np.pi * self.frequency
        width = resonance / self.quality_factor
        integral = -self.current * TURN * self.shunt_impedance * width
        integral /= s * s + width * s + resonance**2
        lags = np.subtract.outer(np.arange(len(t)), np.arange(len(t)))
        return fft.irfft(s * integral)[lags] / step, fft.irfft(integral)[lags] / step

    def log_density(self, t: Floats) -> Floats:
        """By Newton's method, as the current rises."""
        scale = 1 / (self.compaction * ENERGY_SPREAD**2 * ENERGY * TURN)
        outer, own = scale * self.rf_potential(t), scale * self.wake_matrices(t)[1]
        logs = outer
        for share in np.linspace(0, 1, 60):
            for _ in range(30):
                density = np.exp(logs - logs.max())
                density /= density.sum()
                slopes = share * own @ (np.diag(density) - np.outer(density, density))
                error = outer + share * own @ density - logs
                logs = logs + np.linalg.solve(np.eye(len(t)) - slopes, error)
                if np.abs(error).max() < 1e-8:
                    break
            else:
                raise ArithmeticError("no equilibrium")
        return np.asarray(logs - logs.max())

    def equilibrium(self) -> tuple[Floats, Floats]:
        """The nodes, and the share of the charge at each."""
        wide = np.linspace(-0.2, 0.2, 3 * NODES) / RF_FREQUENCY
        inside = wide[self.log_density(wide) > -DEPTH]
        t = np.linspace(inside[0], inside[-1], NODES)
        density = np.exp(self.log_density(t))
        return t, density / density.sum()


@dataclass(frozen=True)
class Outcome:
    rms_delay: float
    rate: float
    frequency: float


def follow(bunch: Bunch) -> Outcome:
    t, density = bunch.equilibrium()
    p = np.linspace(-1, 1, NODES) * np.sqrt(2 * DEPTH)
    rms = float(np.sqrt(density @ t**2 - (density @ t) ** 2))
    speed, force = bunch.compaction * ENERGY_SPREAD, 1 / (ENERGY * ENERGY_SPREAD * TURN)
    step = 2 * np.pi * rms / abs(speed) / STEPS_PER_PERIOD
    wake, tiny = force * bunch.wake_matrices(t)[0], 1e-4 * rms
    outer = (bunch.rf_potential(t + tiny) - bunch.rf_potential(t - tiny)) / (2 * tiny)
    t_waves, p_waves = (2j * np.pi * fft.rfftfreq(NODES, x[1] - x[0]) for x in (t, p))
    drift = np.exp(-step * np.outer(t_waves, speed * p))
    half_kick = -0.5 * step * np.outer(force * outer + wake @ density, p_waves)
    gaussian = np.exp(-(p**2) / 2) / np.exp(-(p**2) / 2).sum()
    driven = step * np.exp(half_kick) * np.outer(density, fft.rfft(p * gaussian))
    kick = np.exp(2 * half_kick)
    slope = fft.irfft(p_waves[:, None] * fft.rfft(np.eye(NODES), axis=0), axis=0)
    interval = STEPS_PER_SAMPLE * step
    diffusion = linalg.expm(2 * interval / bunch.damping_time * slope @ (np.diag(p) + slope)).T

    noise = np.convolve(np.random.default_rng(0).normal(size=NODES), np.hanning(7), "same")
    state, lines = np.outer(density * noise, p * gaussian), []
    for _ in range(int(DAMPING_TIMES * bunch.damping_time / interval)):
        for _ in range(STEPS_PER_SAMPLE):
            state = fft.irfft(drift * fft.rfft(state, axis=0), axis=0)
            line = state.sum(axis=1)
            state = fft.irfft(kick * fft.rfft(state) + driven * (wake @ line)[:, None])
        state = state @ diffusion
        lines.append(line)
        if np.abs(line).max() > 1e12:
            break
    root = strongest_root(np.array(lines[len(lines) // 2 :])) / interval
    return Outcome(rms, root.real, abs(root.imag) / (2 * np.pi))


def strongest_root(lines: Floats) -> complex:
    """Fits a linear map from each sample to the next, and takes its strongest mode at the end."""
    stacked = np.hstack([lines[lag : len(lines) - 8 + lag] for lag in (0, 3, 8)])
    sizes = np.linalg.norm(stacked[:-1], axis=1, keepdims=True)
    left, values, right = np.linalg.svd(stacked[:-1] / sizes, full_matrices=False)
    rank = int((values > 1e-4 * values[0]).sum())
    after = stacked[1:] / sizes @ right[:rank].T
    factors, modes = np.linalg.eig(after.T @ left[:, :rank] / values[:rank])
    amplitudes = np.linalg.solve(modes, after[-1])
    return complex(np.log(factors[np.abs(amplitudes).argmax()] + 0j))
