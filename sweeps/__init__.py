"""The shipped sweep files and the example models that they name."""

from heatsweep.sweeps._circuits import heat_valve, rectifier
from heatsweep.sweeps._qubits import spin_chain, two_qubits

__all__ = ["heat_valve", "rectifier", "spin_chain", "two_qubits"]
