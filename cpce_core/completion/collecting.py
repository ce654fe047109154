"""Go on with a run on real hardware, from what it saved."""

import zipfile
from collections.abc import Callable
from dataclasses import fields
from typing import Any

import pandas as pd

from cpce_core.backends import Request
from cpce_core.backends.saved_runs import DEVICE, INPUTS, SavedRun, runs_folder
from cpce_core.completion.progress import OnStep
from cpce_core.completion.steps import complete
from cpce_core.data.report import listing
from cpce_core.errors import InputError
from cpce_core.export.snapshot import unpack
from cpce_core.result import Result


def hardware_runs() -> pd.DataFrame:
    """The runs on real hardware that are saved on this machine, the latest first. No provider is asked.

    They are kept in `~/.cpce/runs`, or where the environment variable `CPCE_RUNS` says.

    Returns
    -------
    DataFrame
        By the run's name, which starts with its date and time: `device`, the number of jobs `sent`, how
        many of them have their samples `kept`, and their `job_ids`.

    Examples
    --------
    >>> list(cpce.hardware_runs().columns)
    ['device', 'sent', 'kept', 'job_ids']
    """
    runs = [SavedRun(name) for name in SavedRun.names()]
    rows = [(_device_name(run), *run.progress()[::-1], run.job_ids()) for run in runs]
    return pd.DataFrame(
        rows, pd.Index([run.name for run in runs], name="run"), ["device", "sent", "kept", "job_ids"]
    )


def collect(
    run: str, *, device: Any = None, confirm: Callable[[Request], bool] | None = None, on_step: OnStep = None
) -> Result:
    """Finish a run on real hardware that was interrupted, or get a finished one's result again.

    It uses the data and settings saved with the run, and the samples already kept, and waits for the jobs
    that are still queued. Stopping it leaves those in the queue.

    Parameters
    ----------
    run : str
        The name from the error, the notes, `summary["run"]` or `hardware_runs`.
    device : qiskit.providers.BackendV2, optional
        The device, if it is not in the saved IBM account.
    confirm : callable, optional
        As in `complete`. It is asked only about circuits that failed or were never sent.
    on_step : callable, optional
        As in `complete`.

    Returns
    -------
    Result

    Examples
    --------
    >>> try:
    ...     result = cpce.collect("20260102-093000-1a2b")
    ... except cpce.InputError as error:
    ...     print(error)
    There is no saved run '20260102-093000-1a2b' in ...
    """
    names = SavedRun.names()
    if not isinstance(run, str) or run not in names:
        others = f" Its runs are {listing(names)}." if names else ""
        raise InputError(f"There is no saved run {run!r} in {runs_folder()}.{others}")
    saved = SavedRun(run)
    saved.device = _device_name(saved) if device is None else device
    try:
        inputs = unpack(saved.read(INPUTS) or b"")
    except (zipfile.BadZipFile, KeyError, ValueError) as error:
        jobs = listing(saved.job_ids())
        raise InputError(f"{saved.folder / INPUTS} is damaged. The run's jobs are {jobs}.") from error
    settings = inputs.pop("settings")
    options = {field.name: getattr(settings, field.name) for field in fields(settings)}
    return complete(**inputs, **options, device=saved, confirm=confirm, on_step=on_step)


def _device_name(run: SavedRun) -> str:
    return (run.read(DEVICE) or b"").decode()
