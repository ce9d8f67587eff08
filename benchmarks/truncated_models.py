"""Families of models with oscillators, drawn at random. Each gives a function of the levels."""

from collections.abc import Callable
from functools import partial

import numpy as np
import qutip

from heatsweep.solver import Bath, Drive, Lead, Lindblad, OpenSystem, qubit_resonator_chain
from heatsweep.sweeps import heat_valve, rectifier

Build = Callable[[int], OpenSystem]


def lowering(*dims: int) -> list[qutip.Qobj]:
    """The lowering operator of each factor."""
    ones = [qutip.qeye(n) for n in dims]
    return [qutip.tensor(*ones[:k], qutip.destroy(n), *ones[k + 1 :]) for k, n in enumerate(dims)]


def rabi_chain(levels: int, g: float, g12: float, T_left: float = 1.0) -> OpenSystem:
    """The paper's chain with its counter-rotating terms, so that only the parity is conserved."""
    a, s1, s2, b = lowering(levels, 2, 2, levels)
    xa, x1, x2, xb = (each + each.dag() for each in (a, s1, s2, b))
    bare = 1.5 * (a.dag() * a + b.dag() * b) + s1.dag() * s1 + s2.dag() * s2
    baths = {"left": Bath(xa, T_left), "right": Bath(xb, 0.1)}
    hamiltonian = bare + g * (xa * x1 + xb * x2) + g12 * x1 * x2
    return OpenSystem(hamiltonian, baths, bare, truncated_modes=(0, 3))


def _between(random: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def _temperatures(random: np.random.Generator, hottest: float) -> tuple[float, float]:
    hot = _between(random, 0.15, hottest)
    return hot, hot * random.uniform(0.1, 0.95)


def _with_levels(model: Callable[..., OpenSystem], **values: float) -> Build:
    return lambda levels: model(levels=levels, **values)


def _chain(random: np.random.Generator) -> Build:
    hot, cold = _temperatures(random, 1.1)
    g, g12, omega = _between(random, 1e-3, 5), _between(random, 1e-3, 5), random.uniform(1, 2)
    values = {"g": g, "g12": g12, "omega_res": omega, "T_left": hot, "T_right": cold}
    return _with_levels(qubit_resonator_chain, **values)


def _valve(random: np.random.Generator) -> Build:
    hot, cold = _temperatures(random, 0.8)
    values = {"flux": random.uniform(0, 0.45), "g": _between(random, 2e-3, 0.1)}
    return _with_levels(heat_valve, **values, T_left=hot, T_right=cold)


def _rectifier(random: np.random.Generator) -> Build:
    hot, cold = _temperatures(random, 0.7)
    values = {"flux": random.uniform(0, 0.45), "g": _between(random, 5e-3, 0.2)}
    return _with_levels(rectifier, **values, T_hot=hot, T_cold=cold)


def _rabi(random: np.random.Generator) -> Build:
    (hot, cold), omega = _temperatures(random, 1.5), random.uniform(0.5, 1.5)
    g = _between(random, 0.01, 1.2)

    def build(levels: int) -> OpenSystem:
        a, s = lowering(levels, 2)
        x, y = a + a.dag(), s + s.dag()
        baths = {"hot": Bath(x, hot), "cold": Bath(y, cold)}
        return OpenSystem(a.dag() * a + omega * s.dag() * s + g * x * y, baths)

    return build


def _rabi_chain(random: np.random.Generator) -> Build:
    g, g12 = _between(random, 0.01, 1), _between(random, 0.01, 1)
    return partial(rabi_chain, g=g, g12=g12, T_left=_between(random, 0.2, 1))


def _kerr_pair(random: np.random.Generator) -> Build:
    (hot, cold), omega = _temperatures(random, 0.9), random.uniform(0.8, 1.6)
    g, kerr = _between(random, 1e-3, 0.2), _between(random, 1e-3, 0.3)

    def build(levels: int) -> OpenSystem:
        a, b = lowering(levels, levels)
        own = a.dag() * a + omega * b.dag() * b + kerr * a.dag() ** 2 * a**2
        baths = {"hot": Bath(a + a.dag(), hot), "cold": Bath(b + b.dag(), cold)}
        return OpenSystem(own + g * (a.dag() * b + b.dag() * a), baths)

    return build


def _driven(random: np.random.Generator) -> Build:
    amplitude, g = _between(random, 1e-3, 0.015), _between(random, 1e-3, 0.05)
    frequency = 1 + random.uniform(-0.03, 0.03)

    def build(levels: int) -> OpenSystem:
        a, s = lowering(levels, 2)
        number = a.dag() * a + s.dag() * s
        baths = {"cavity": Lindblad([0.02**0.5 * a]), "qubit": Lindblad([0.1 * s])}
        drive = Drive(amplitude * a.dag(), frequency, number)
        return OpenSystem(number + g * (a.dag() * s + s.dag() * a), baths, drive=drive)

    return build


def _vibrating_dot(random: np.random.Generator) -> Build:
    level, bias = random.uniform(-1, 6), _between(random, 0.5, 4)
    coupling, temperature = _between(random, 0.1, 1.2), _between(random, 0.1, 0.5)

    def build(levels: int) -> OpenSystem:
        c, a = lowering(2, levels)
        n, x = c.dag() * c, a + a.dag()
        baths = {
            "source": Lead(c, temperature, 7e-5, level + bias / 2),
            "drain": Lead(c, temperature, 7e-5, level - bias / 2),
            "phonons": Bath(x, temperature),
        }
        return OpenSystem(level * n + a.dag() * a + coupling * n * x, baths)

    return build


FAMILIES: dict[str, Callable[[np.random.Generator], Build]] = {
    "chain": _chain,
    "heat valve": _valve,
    "rectifier": _rectifier,
    "Rabi model": _rabi,
    "Rabi chain": _rabi_chain,
    "Kerr pair": _kerr_pair,
    "driven cavity and qubit": _driven,
    "vibrating dot": _vibrating_dot,
}
