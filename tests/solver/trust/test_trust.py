import math
import warnings

import pytest

from heatsweep.solver import (
    TRUST_MEASURES,
    Bath,
    OpenSystem,
    TrustWarning,
    qubit_resonator_chain,
    steady_state,
)
from tests.solver.systems import SX, SZ

chain = qubit_resonator_chain


@pytest.mark.parametrize(
    ("system", "options", "flag"),
    [
        (chain(0.001, 0.001), {"method": "fsa"}, "secular_ratio"),
        (chain(0.001, 0.5), {"method": "fsa"}, "secular_ratio"),
        (chain(0.001, 0.001), {"psa_cutoff": 1e-3}, "secular_ratio"),
        (chain(1, 0.1), {"approach": "local"}, "coupling_ratio"),
        (chain(5, 2), {}, "top_population"),
        (chain(0.3, 0.2, levels=5), {"method": "unified"}, "cluster_spread"),
        (chain(0.001, 0.1), {"method": "redfield"}, "current_gap"),
        (OpenSystem(1e3 * SZ, {"b": Bath(SX, 1e3)}), {}, "frequency_scale"),
        (OpenSystem(1e-3 * SZ, {"b": Bath(SX, 1e-3)}), {}, "frequency_scale"),
    ],
)
def test_a_flagged_point_warns_once(system, options, flag):
    with pytest.warns(TrustWarning, match=flag) as caught:
        result = steady_state(system, **options)
    assert len(caught) == 1
    assert caught[0].filename == __file__
    assert flag in result.flags
    assert flag in repr(result)


@pytest.mark.parametrize("options", [{}, {"method": "unified"}, {"approach": "local"}])
def test_a_sound_point_is_quiet(options):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert steady_state(chain(0.01, 0.01, levels=7), **options).flags == ()


def test_measures_have_their_plain_meanings():
    result = steady_state(chain(0.03, 0.4), approach="local")
    assert list(result.trust) == [measure.name for measure in TRUST_MEASURES]
    assert result.trust["coupling_ratio"] == pytest.approx(0.03 / 1.5)
    assert result.trust["frequency_scale"] == pytest.approx(1.5)
    assert result.trust["top_population"] == pytest.approx(result.state.ptrace(0).diag()[-1])
    gap = 1 - result.conserved_current["left"] / result.heat_current["left"]
    assert result.trust["current_gap"] == pytest.approx(gap, rel=0.01)
    assert math.isnan(result.trust["cluster_spread"])


def test_secular_ratio_of_a_v_system():
    hamiltonian = [[0, 0, 0], [0, 1, 0], [0, 0, 1.002]]
    bath = Bath([[0, 1, 1], [1, 0, 0], [1, 0, 0]], 0.5)
    result = steady_state(OpenSystem(hamiltonian, {"b": bath}), method="fsa")
    absorption = 2 * math.pi * 0.01**2 * 0.1 / math.expm1(2)
    assert result.trust["secular_ratio"] == pytest.approx(absorption / 0.002, rel=0.01)
