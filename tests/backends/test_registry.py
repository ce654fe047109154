import sys
import warnings

import pennylane as qml
import pytest

from cpce_core.backends import get_backend
from cpce_core.backends.libraries import load
from cpce_core.circuits import HubCircuit, LayeredCircuit, xx_pairs
from cpce_core.errors import BackendError
from cpce_core.settings import BACKENDS


def test_an_unknown_name_lists_the_backends_that_settings_offer():
    with pytest.raises(BackendError, match="native, lightning") as caught:
        get_backend("lightning")
    assert caught.value.choices == BACKENDS


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("native", {"noise": 0.01}, "noise applies only"),
        ("qiskit.remote", {"device": "fake_manila", "noise": 0.01}, "noise applies only"),
        ("qiskit.aer", {"device": "fake_manila"}, "device applies only"),
        ("qiskit.remote", {"device": "fake_manila", "confirm": True}, "confirm must be a function"),
    ],
)
def test_an_option_that_cannot_be_honoured_is_an_error(name, options, message):
    with pytest.raises(BackendError, match=message):
        get_backend(name, **options)


def test_a_missing_library_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "qiskit_aer", None)
    with pytest.raises(BackendError, match=r"qiskit.aer cannot load: .*qiskit_aer"):
        get_backend("qiskit.aer").measure(HubCircuit(2, 0), [0.1, 0.2], 10, seed=0)


def test_lightning_without_its_compiled_code_says_so_and_does_not_fall_back(monkeypatch):
    def device(*args, **options):
        raise ImportError("Pre-compiled binaries for lightning.qubit are not available")

    monkeypatch.setattr(qml, "device", device)
    with pytest.raises(BackendError, match="cannot load: Pre-compiled binaries"):
        get_backend("lightning.qubit").bind(HubCircuit(2, 0))


def test_a_circuit_that_only_native_holds_points_there():
    with pytest.raises(BackendError, match='backend="native"'):
        get_backend("default.qubit").check(LayeredCircuit("ring", 2, xx_pairs(24)))


def test_loading_a_library_leaves_the_warning_filters_as_they_were(tmp_path, monkeypatch):
    (tmp_path / "hushing.py").write_text("import warnings; warnings.filterwarnings('ignore', 'hushed')")
    monkeypatch.syspath_prepend(tmp_path)
    before = list(warnings.filters)
    load("hushing", "qiskit.aer")
    assert warnings.filters == before
