"""`python -m benchmarks.truncation`: how right `converged` and `truncation_error` are.

The true current of a drawn model is that of `converge_levels` with a hundredth of the tolerance.
"""

import argparse
import warnings
from collections import Counter

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.truncated_models import FAMILIES, Build
from heatsweep.solver import SteadyState, TrustWarning, converge_levels, steady_state

TOLERANCE = 1e-3
FIXED_LEVELS = (3, 4, 5, 6)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=40, help="systems of each family")
    parser.add_argument("--seed", type=int, default=1, help="the constants were chosen on 0")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", TrustWarning)

    print("| family | converged | their worst error | flagged, over 10% off | within 2% |")
    print("|---" * 5 + "|")
    total, worst_of_all = Counter(), 0.0
    for kind, (name, family) in enumerate(FAMILIES.items()):
        counts, worst = Counter(), 0.0
        for draw in range(arguments.draws):
            with threadpool_limits(1):
                more, error = judge(family(np.random.default_rng([arguments.seed, kind, draw])))
            counts, worst = counts + more, max(worst, error)
        print(_row(name, counts, worst), flush=True)
        total, worst_of_all = total + counts, max(worst_of_all, worst)
    print(_row("**all**", total, worst_of_all))


def judge(build: Build) -> tuple[Counter, float]:
    """Count each kind of result by whether it is marked so; also give the converged one's error."""
    true = converge_levels(build, tolerance=TOLERANCE / 100, max_levels=80)
    if not true.converged:
        return Counter(), 0.0
    found = converge_levels(build, tolerance=TOLERANCE)
    counts = Counter([("auto", found.converged)])
    for levels in FIXED_LEVELS:
        fixed = steady_state(build(levels))
        if not 0.02 <= (error := _error(fixed, true.result)) <= 0.1:
            counts["off" if error > 0.1 else "good", "truncation_error" in fixed.flags] += 1
    return counts, _error(found.result, true.result) * found.converged


def _error(result: SteadyState, true: SteadyState) -> float:
    found, right = (np.array([*each.conserved_current.values()]) for each in (result, true))
    return float(np.abs(found - right).max() / np.abs(right).max())


def _row(name: str, counts: Counter, worst: float) -> str:
    auto, off, good = (
        f"{counts[kind, True]} of {counts[kind, True] + counts[kind, False]}"
        for kind in ("auto", "off", "good")
    )
    return f"| {name} | {auto} | {worst:.1e} | {off} | {good} |"


if __name__ == "__main__":
    main()
