import os
import re
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from sleighpack.cli.main import main

settings.register_profile(
    "quick",
    max_examples=40,
    deadline=None,
    derandomize=True,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")
# A fault in a solver or an operator must fail a test, and not be survived.
os.environ["SLEIGHPACK_STRICT"] = "1"


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command in an empty folder, and gives its status, output and errors.

    Lines of standard error that start as `quiet` says are left out.
    """
    monkeypatch.chdir(tmp_path)

    def run(*words, quiet=("Compiling", "Read ")):
        try:
            status = main([str(word) for word in words])
        except SystemExit as stop:
            status = stop.code
        out, err = capsys.readouterr()
        return (
            status,
            out,
            "".join(line for line in err.splitlines(True) if not line.startswith(quiet)),
        )

    return run


@pytest.fixture
def browser_page():
    """A page in Chromium, which may raise no error and ask for nothing but this machine's."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        flags = ["--enable-unsafe-swiftshader", "--use-angle=swiftshader"]
        path = shutil.which("chromium") or playwright.chromium.executable_path
        if not (Path(path).exists() or os.environ.get("SLEIGHPACK_NEEDS_BROWSER")):
            pytest.skip("no Chromium; get one with: playwright install --with-deps chromium")
        browser = playwright.chromium.launch(executable_path=path, args=flags)
        page, problems = browser.new_page(), []
        page.on("pageerror", problems.append)
        page.route(
            re.compile(r"https?://(?!127\.0\.0\.1)"),
            lambda own: (problems.append(own.request.url), own.abort()),
        )
        yield page
        assert not problems
