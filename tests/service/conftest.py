"""A server of the tests' own."""

import subprocess
import sys
import time
from contextlib import contextmanager

import httpx
import pytest


@contextmanager
def serving(folder, *words):
    command = [sys.executable, "-m", "sleighpack", "serve", "--port", "0", "--data", folder, *words]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        try:
            address = server.stderr.readline().split()[-1]
            with httpx.Client(base_url=address, timeout=300, trust_env=False) as client:
                yield client, server
        finally:
            server.terminate()


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("jobs")) as (client, _):
        yield client


def until(condition):
    deadline = time.monotonic() + 300
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found
