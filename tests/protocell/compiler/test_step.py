import platform
import re
import runpy

import numba
import numpy as np
import pytest

from protocell import Model, ModelError, Protocell, Reaction
from protocell.compiler.jit import STEP_SIGNATURE
from protocell.compiler.layout import INHERITED, STREAM
from protocell.kernel import Kernel, founder_rows, step_source
from tests.support import one_gmm


def source(model, scheme="adiabatic"):
    return step_source(model, scheme)


def test_values_are_data_and_never_recompile():
    assert source(one_gmm()) == source(one_gmm(eta=3, alpha=3, P=1, X=7, C=9, density=5, shape=0.8))
    plain = [Model(species={"A": 5}, reactions=[Reaction("A ->", rate=k)]) for k in (0, 1, 2.5)]
    assert len(set(map(source, plain))) == 1


def test_no_text_of_a_users_reaches_the_source():
    model = Model(
        title="zzz",
        species={"zzz_a": 5, "zzz')\"": 1},
        parameters={"zzz_k": 1},
        derived={"zzz_d": "zzz_a * zzz_k"},
        reactions=[Reaction("zzz_a -> zzz')\"", propensity="zzz_d + `zzz')\"`", name="zzz")],
    )
    assert "zzz" not in source(model)
    assert Protocell(model, seed=1).grow().counts == {"zzz_a": 0, "zzz')\"": 6}


def test_a_model_pays_only_for_what_it_uses():
    plain = source(one_gmm(shape=1)).split("def ", 1)[1]
    assert not re.search("deadline|rising|bound|exp_moderate|power|birth_time|scratch", plain)


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="reads x86 assembly")
@pytest.mark.parametrize("scheme", ["adiabatic", "second-order"])
def test_the_step_is_vectorised(scheme, tmp_path):
    (tmp_path / "step.py").write_text(source(one_gmm(), scheme))
    scope = runpy.run_path(str(tmp_path / "step.py"))
    step = numba.njit(STEP_SIGNATURE, error_model="numpy", no_cpython_wrapper=True)(scope["step"])
    assembly = step.inspect_asm(step.signatures[0])
    assert "divpd" in assembly  # division of packed doubles
    assert not re.search(r"maskmov|%zmm\d+, .*\) \{%k", assembly), "it has masked stores"


@pytest.mark.parametrize("second_draw", [0, 2**64 - 1])
def test_a_rate_of_zero_never_fires_at_either_end_of_the_draw(second_draw):
    rates = {"A": 0, "B": 0.1, "C": 0, "D": 0.7, "E": 0}
    reactions = [Reaction(f"-> {name}", rate=rate) for name, rate in rates.items()]
    model = Model(species=dict.fromkeys(rates, 0), reactions=reactions)
    kernel = Kernel(model, "adiabatic")
    row = founder_rows(kernel, 1, 1)[0]
    # From (a, 0, c, 0), SFC64's second output is 9 c + 1.
    row.view(np.uint64)[STREAM : STREAM + 3] = [
        5,
        0,
        (second_draw - 1) * pow(9, -1, 2**64) % 2**64,
    ]
    kernel.trace(row, np.inf, lines=1)
    assert row[INHERITED:].tolist() == ([0, 0, 0, 1, 0] if second_draw else [0, 1, 0, 0, 0])


def test_a_step_too_large_to_compile_is_refused():
    names = [f"S{index}" for index in range(100)]
    laws = (" + ".join(f"{name} * {k}.5" for name in names) for k in range(200))
    model = Model(
        species=dict.fromkeys(names, 1),
        reactions=[Reaction("S0 ->", propensity=law) for law in laws],
    )
    with pytest.raises(ModelError, match="too long to compile"):
        Protocell(model, sampler="direct")
