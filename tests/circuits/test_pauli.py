from collections import Counter
from math import ceil, sqrt

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cpce_core.backends import get_backend
from cpce_core.circuits import LayeredCircuit, PauliStrings, compact_encoding, pair_encoding, xx_pairs
from cpce_core.errors import InputError


def test_xx_pairs_follow_the_upper_triangle():
    assert xx_pairs(4).labels() == ["X0 X1", "X0 X2", "X0 X3", "X1 X2", "X1 X3", "X2 X3"]
    np.testing.assert_array_equal(xx_pairs(300).supports.T, np.triu_indices(300, 1))
    assert xx_pairs(300).settings == 1


def test_one_asset_has_no_pairs():
    assert (len(xx_pairs(1)), xx_pairs(1).labels(), xx_pairs(1).settings) == (0, [], 0)


def test_first_labels_of_two_million():
    strings = xx_pairs(2000)
    assert len(strings) == 1_999_000
    assert strings.labels(2) == ["X0 X1", "X0 X2"]


@pytest.mark.parametrize("assets", [5, 7, 8, 10, 20, 471])
def test_pair_encoding_takes_the_published_number_of_qubits(assets):
    count = assets * (assets - 1) // 2
    assert pair_encoding(count).qubits == ceil(sqrt(count))


def test_tiny_counts_get_extra_qubits():
    assert [pair_encoding(count).qubits for count in (1, 3, 6, 15)] == [2, 3, 4, 5]


def test_compact_encoding_fits_471_assets_by_8_factors_on_13_qubits():
    strings = compact_encoding(471 * 8)
    assert (strings.qubits, strings.weight, strings.settings) == (13, 6, 3)


@given(st.sampled_from([pair_encoding, compact_encoding]), st.integers(1, 3000))
def test_strings_are_distinct_and_spread_over_the_bases(encode, count):
    labels = encode(count).labels()
    assert len(set(labels)) == count
    by_letter = Counter(label[0] for label in labels)
    assert len(by_letter) == encode(count).settings == min(3, count)
    assert max(by_letter.values()) - min(by_letter.values()) <= 1


@pytest.mark.parametrize("encode", [pair_encoding, compact_encoding])
@pytest.mark.parametrize("count", [1, 2, 3, 5, 6, 10, 15, 21, 42, 85, 170])
def test_values_are_independent_functions_of_a_brickwork_state(encode, count):
    strings = encode(count)
    circuit = LayeredCircuit("brickwork", 2 * count // strings.qubits + 4, strings)
    angles = np.random.default_rng(count).uniform(-np.pi, np.pi, circuit.n_angles)
    _, vjp = get_backend("native").bind(circuit)(angles)
    assert np.linalg.matrix_rank([vjp(row) for row in np.eye(count)], tol=1e-6) == count


@pytest.mark.parametrize("arguments", [(4, 3, 1), (4, 2, 19), (4, 2, -1), (0, 2, 0), (4, 2, 1, "ZX")])
def test_impossible_strings_are_refused(arguments):
    with pytest.raises(InputError):
        PauliStrings(*arguments)


@pytest.mark.parametrize("encode", [pair_encoding, compact_encoding])
def test_nothing_to_encode_is_refused(encode):
    with pytest.raises(InputError, match="at least one unknown"):
        encode(0)
