"""Operators on a row of qubits and resonators, as arrays or, if large, sparse matrices."""

import math
from collections.abc import Sequence

import numpy as np
import scipy.sparse

from heatsweep.solver.shared import LARGEST_DENSE, Reals, Stored

# A qubit's first state is its excited one, as in QuTiP.
LOWERING = np.diag([1.0], -1)
EXCITED = np.diag([1.0, 0.0])
SIGMA_X = LOWERING + LOWERING.T
SIGMA_Z = np.diag([1.0, -1.0])


def annihilation(levels: int) -> Reals:
    """The operator a of a resonator."""
    return np.diag(np.sqrt(np.arange(1.0, levels)), 1)


def exchange(first: Reals, second: Reals) -> Reals:
    """a†b + ab† for two neighbours with the lowering operators a and b."""
    hop = np.kron(first.T, second)
    return hop + hop.T


def embed(operator: Reals, position: int, dims: Sequence[int]) -> Stored:
    """The operator on the whole row, of one that acts on the factors from `position` on."""
    size, before = math.prod(dims), math.prod(dims[:position])
    shape = (before, len(operator), size // (before * len(operator)))
    if size > LARGEST_DENSE:
        left, right = scipy.sparse.eye_array(before), scipy.sparse.eye_array(shape[2])
        return scipy.sparse.kron(scipy.sparse.kron(left, operator, "coo"), right, "csr")
    whole = np.zeros((size, size))
    # This view of the non-zero places is several times faster than a Kronecker product.
    np.einsum("aibajb->abij", whole.reshape(shape + shape))[...] = operator
    return whole
