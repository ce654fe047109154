import io
import signal
import socket
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cpce_core as cpce
from cpce_core.cli import app, complete, main
from cpce_core.cli.terminal import Terminal, flag
from cpce_core.data import LoadOptions
from cpce_core.export import reopen
from cpce_core.settings import Settings
from tests.fake_ibm import FakeIBM

ROOT = Path(__file__).resolve().parents[1]
PARTIAL = ",A,B,C,D\nA,4,1.2,,0.5\nB,1.2,1,0.3,0.4\nC,,0.3,1,0.2\nD,0.5,0.4,0.2,1\n"
CONTRADICTORY = ",A,B,C\nA,1,0.9,-0.9\nB,0.9,1,0.9\nC,-0.9,0.9,1\n"


@pytest.fixture
def cpce_(tmp_path, monkeypatch, capsys):
    """Runs a command line in a folder that holds m.csv. Gives the status, stdout and stderr."""
    monkeypatch.chdir(tmp_path)
    Path("m.csv").write_text(PARTIAL)

    def run(line):
        try:
            status = main(line.split())
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def prices(cpce_):
    steps = np.random.default_rng(0).normal(0, 0.01, (300, 5))
    levels = 100 * np.exp((steps[:, 1:] + steps[:, :1]).cumsum(axis=0))
    pd.DataFrame(levels, pd.bdate_range("2023-01-02", periods=300), list("ABCD")).to_csv("p.csv")


def matrix(text):
    return pd.read_csv(io.StringIO(text), index_col=0)


@pytest.mark.parametrize("copy", ["--shareable", "--brief"])
def test_a_copy_holds_the_matrix_and_no_hidden_sheet(cpce_, prices, copy):
    assert cpce_(f"complete p.csv --estimator max-determinant {copy} -o shared.xlsx")[0] == 0
    pd.testing.assert_frame_equal(cpce.load("shared.xlsx").matrix, cpce.load("p.csv").matrix)
    with pytest.raises(cpce.InputError, match="copy for sharing"):
        reopen("shared.xlsx")
    assert "add -o OUT.xlsx" in cpce_(f"complete p.csv {copy}")[2]


def test_stdout_holds_the_librarys_matrix_and_nothing_else(cpce_):
    status, out, err = cpce_("complete m.csv --estimator C --rank 2 --seed 3 --ridge 0.2")
    wanted = cpce.complete(cpce.load("m.csv"), "C", rank=2, seed=3, ridge=0.2)
    assert status == 0
    pd.testing.assert_frame_equal(matrix(out), wanted.covariance, check_exact=True)
    assert "training" in err
    assert "C-Estimator, Recommended" in err


def test_every_setting_and_load_option_has_a_flag(cpce_):
    _, out, _ = cpce_("complete --help")
    assert all(flag(field.name) in out for record in (Settings, LoadOptions) for field in fields(record))


def test_quiet_csv_and_circuit_files(cpce_):
    assert cpce_("complete m.csv -q -o out.csv --matrix correlation --qasm out.qasm") == (0, "", "")
    assert matrix(Path("out.csv").read_text()).loc["A", "B"] == pytest.approx(0.6)
    assert Path("out.qasm").read_text().startswith("OPENQASM 2.0;")


def test_prices_to_a_workbook_with_evidence(cpce_, prices):
    line = "complete p*.csv --return-type log --annualize --mask-block A B,C -o out.xlsx"
    status, out, err = cpce_(f"{line} --compare --walk-forward")
    result, comparison, test = reopen("out.xlsx")
    assert (status, out) == (0, "")
    assert result.covariance.loc["A", "A"] == pytest.approx(
        252 * cpce.load("p.csv", return_type="log").matrix.loc["A", "A"]
    )
    assert result.filled[["row", "column"]].to_numpy().tolist() == [["A", "B"], ["A", "C"]]
    assert comparison.verdict in err
    assert test.verdict in err


def test_a_test_that_cannot_run_does_not_cost_the_fit(cpce_, prices):
    status, out, err = cpce_("complete p.csv --end 2023-06 --walk-forward")
    assert (status, matrix(out).shape) == (0, (4, 4))
    assert "no walk-forward" in err


def test_tickers_are_fetched_with_the_load_flags(cpce_, monkeypatch):
    asked = []

    def load_tickers(tickers, on_progress, **options):
        asked.append((tickers, options))
        on_progress(1, 2, "A")
        return cpce.load("m.csv")

    monkeypatch.setattr("cpce_core.cli.sources.load_tickers", load_tickers)
    assert cpce_("complete --tickers A B --start 2020-01-01")[0] == 0
    assert asked == [(["A", "B"], {"start": "2020-01-01"})]


@pytest.mark.parametrize("text", ["B,A\n", "row;column\r\nA;B\r\n", ",A,B\nA,0,1\nB,,0\n", "\ufeffA\tB\n"])
def test_masks_and_locks_from_files(cpce_, text):
    Path("cells.csv").write_text(text, encoding="utf-8")
    Path("bad.csv").write_text(CONTRADICTORY)
    assert np.isnan(matrix(cpce_("complete m.csv --mask cells.csv --matrix input")[1]).loc["A", "B"])
    repaired = matrix(cpce_("complete bad.csv --estimator max-determinant --lock cells.csv")[1])
    assert repaired.loc["A", "B"] == pytest.approx(0.9, abs=1e-9)
    assert repaired.loc["B", "C"] < 0.8


def test_a_random_share_is_masked(cpce_, prices):
    hidden = matrix(cpce_("complete p.csv --mask-share 0.5 --mask-seed 4 --matrix input")[1]).isna()
    pd.testing.assert_frame_equal(hidden, cpce.random_mask(cpce.load("p.csv").matrix, 0.5, 4))


@pytest.mark.parametrize("name", ["c.csv", "bare.csv", "c.xlsx"])
def test_own_c_from_a_file(cpce_, name):
    c = pd.DataFrame(
        np.outer([2, 1, 0.9, 0.8], [2, 1, 0.9, 0.8]) * (1 - np.eye(4)), list("ABCD"), list("ABCD")
    )
    c.iloc[::-1].to_csv("c.csv", sep=";", decimal=",")
    c.to_csv("bare.csv", header=False, index=False)
    c.to_excel("c.xlsx")
    assert cpce_(f"complete m.csv --rank 4 --regularization {name} -o out.xlsx")[0] == 0
    pd.testing.assert_frame_equal(reopen("out.xlsx").result.regularization, c)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "required"),
        ("complete", "Name the data"),
        ("complete absent.csv", "no file absent.csv"),
        ("complete m.csv --sample stocks", "one source"),
        ("complete m.csv --estimator F", "invalid choice"),
        ("complete m.csv --rank many", "[--rank: auto, full]"),
        ("complete m.csv --ansatz ring --rank 2", "Use --ansatz hub, --estimator C or --rank full"),
        ("complete m.csv --annualize", "--periods-per-year"),
        ("complete m.csv --backend qiskit.remote", "--device"),
        ("complete m.csv --regularization absent.csv", "absent.csv cannot be read"),
        ("complete m.csv --mask m.csv", "holds '4' at A / A"),
        ("complete m.csv --lock odd.csv", "names 'Z', which is not an asset of the data. [--lock]"),
        ("complete m.csv --mask-share 30", "from 0 to 1"),
        ("complete m.csv --walk-forward", "needs prices or returns"),
        ("complete m.csv --estimator max-determinant --qasm c.qasm", "need a circuit"),
        ("complete m.csv -o out.pdf", "*.xlsx or *.csv"),
        ("complete m.csv -o no/out.xlsx", "no folder"),
        ("complete m.csv -o ./m.csv", "would replace"),
        ("experiment depth --size 99", "[--size]"),
        ("experiment depth -o depth.txt", "must end in"),
        ("experiment depth --data m.csv -o m.png", "would replace"),
        ("experiment depth --start 2020", "need --data"),
        ("app --port 70000", "1 to 65535"),
    ],
)
def test_bad_input_gets_one_message_before_any_fit(cpce_, monkeypatch, line, message):
    monkeypatch.delattr(complete, "complete")
    Path("odd.csv").write_text("A,Z\n")
    status, out, err = cpce_(line)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err
    assert Path("m.csv").read_text() == PARTIAL


def test_training_on_shots_is_estimated_first(cpce_):
    status, _, err = cpce_("complete m.csv --training spsa --max-iterations 3 --shots 50")
    assert status == 0
    assert err.index("Sampling takes up to") < err.index("training")


def interrupt_training(monkeypatch, times):
    progress = Terminal.progress

    def interrupting(self, phase, done, *rest):
        for _ in range(times * ((phase, done) == ("training", 3))):
            signal.raise_signal(signal.SIGINT)
        return progress(self, phase, done, *rest)

    monkeypatch.setattr(Terminal, "progress", interrupting)


def test_ctrl_c_keeps_the_best_so_far(cpce_, monkeypatch):
    before = signal.getsignal(signal.SIGINT)
    interrupt_training(monkeypatch, 1)
    assert cpce_("complete m.csv --rank full -o out.xlsx")[0] == 130
    result = reopen("out.xlsx").result
    assert (result.summary["stopped"], result.summary["iterations"]) == (True, 3)
    assert signal.getsignal(signal.SIGINT) is before


def test_a_second_ctrl_c_abandons_the_fit(cpce_, monkeypatch):
    interrupt_training(monkeypatch, 2)
    assert cpce_("complete m.csv --rank full -o out.xlsx")[0] == 130
    assert not Path("out.xlsx").exists()


@pytest.mark.parametrize(
    ("extra", "typed", "sent"),
    [("", None, False), ("", "no\n", False), ("", "y\n", True), ("--yes", None, True)],
)
def test_hardware_jobs_wait_for_a_yes(cpce_, monkeypatch, tmp_path, extra, typed, sent):
    jobs = FakeIBM(monkeypatch, tmp_path).sent
    keyboard = io.StringIO(typed or "y\n")
    keyboard.isatty = lambda: typed is not None
    monkeypatch.setattr(sys, "stdin", keyboard)
    status, _, err = cpce_(f"complete m.csv --rank 2 --backend qiskit.remote --device ibm_nowhere {extra}")
    assert (status, bool(jobs)) == (0 if sent else 2, sent)
    assert ("Send 1 job to real hardware?" in err) == (typed is not None)
    assert "of the signal should survive" in err
    assert ("Nothing was sent. [--yes]" in err) != sent


def test_an_experiment_writes_its_figure_and_table(cpce_):
    status, out, _ = cpce_("experiment convergence --data m.csv --runs 2")
    assert status == 0
    assert out.startswith("The claim")
    assert Path("convergence.png").read_bytes().startswith(b"\x89PNG")
    assert set(pd.read_csv("convergence.csv")["runs"]) == {2}


def test_the_dashboard_starts_privately_from_any_folder(cpce_, monkeypatch):
    started = []
    monkeypatch.setattr("os.execv", lambda *_: None)
    monkeypatch.setattr("subprocess.call", started.append)
    with socket.create_server(("127.0.0.1", 0)) as busy:
        port = busy.getsockname()[1]
        status, _, err = cpce_(f"app --port {port}")
        assert (status, started) == (2, [])
        assert f"Port {port} cannot be used" in err
    cpce_(f"app --port {port}")
    [command] = started
    assert Path(command[command.index("run") + 1]) == ROOT / "app.py"
    assert {"--server.address=127.0.0.1", f"--server.port={port}"} <= set(command)
    assert {"--browser.gatherUsageStats=false", "--server.showEmailPrompt=false"} <= set(command)


def test_an_installed_dashboard_is_not_mistaken_for_a_stray_app(tmp_path):
    (tmp_path / "app.py").touch()
    with pytest.raises(cpce.InputError, match="missing"):
        app.find_app(tmp_path)
    (tmp_path / "cpce_studio" / "pages" / "components").mkdir(parents=True)
    (tmp_path / "cpce_studio" / "app.py").touch()
    assert app.find_app(tmp_path) == tmp_path / "cpce_studio" / "app.py"


def test_the_module_runs_without_loading_heavy_libraries():
    words = [sys.executable, "-X", "importtime", "-m", "cpce_core", "complete", "absent.csv"]
    done = subprocess.run(words, cwd=ROOT, capture_output=True, text=True, check=False)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert done.returncode == 2
    assert "cpce_core.cli" in imported
    assert not imported & {"streamlit", "plotly", "matplotlib", "pennylane", "xlsxwriter", "numba"}
