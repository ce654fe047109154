"""Fixtures for the whole suite, and the guard that keeps it offline."""

import os
import socket
from pathlib import Path

import pytest
from hypothesis import settings

# For the workers and the servers that they start. Idle BLAS threads spin, and starve the other worker.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("quick")

REAL_DATA = Path(os.environ.get("CPCE_TEST_DATA") or Path(__file__).resolve().parents[2] / "shared" / "data")


class LeftTheMachine(BaseException):
    """Not an Exception, which yfinance would swallow."""


@pytest.fixture(scope="session")
def real_data():
    if not REAL_DATA.is_dir():
        pytest.skip("the public market data, which may not be redistributed, is absent: set CPCE_TEST_DATA")
    return REAL_DATA


@pytest.fixture(scope="session", autouse=True)
def saved_work_folder(tmp_path_factory):
    """No dashboard that a test starts, in this process or another, touches the user's own saved work."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("CPCE_WORK", str(tmp_path_factory.mktemp("work")))
        patch.setenv("CPCE_KEEP_DAYS", "0")
        yield


@pytest.fixture(autouse=True)
def offline(monkeypatch):
    lookup = socket.getaddrinfo

    def loopback_only(host, *args, **kwargs):
        if host not in (None, "localhost", "127.0.0.1", "::1"):
            raise LeftTheMachine(host)
        return lookup(host, *args, **kwargs)

    def refuse(*args, **kwargs):
        raise LeftTheMachine("curl")

    monkeypatch.setattr(socket, "getaddrinfo", loopback_only)
    monkeypatch.setattr("curl_cffi.Curl.perform", refuse)
