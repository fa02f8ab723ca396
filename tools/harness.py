"""What the benchmarks share: run a command as a user would, and have the judge confirm it."""

import argparse
import functools
import io
import json
import os
import runpy
import subprocess
import sys
import threading
import time
from contextlib import redirect_stdout, suppress
from pathlib import Path
from typing import Any
from unittest import mock


def parser_for(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--data", type=Path, help="the folder with santa/, mpv/ and orlib/")
    parser.add_argument("--judge", type=Path, help="an independent checker; see docs/benchmarks.md")
    return parser


def _watch_children(pid: int, peak: list[int], ended: threading.Event) -> None:
    """The most kilobytes of a process and its children together; shared pages count once."""
    while not ended.wait(0.5):
        with suppress(OSError, IndexError):
            lists = Path(f"/proc/{pid}/task").glob("*/children")
            if children := [child for listing in lists for child in listing.read_text().split()]:
                texts = [Path(f"/proc/{k}/smaps_rollup").read_text() for k in (pid, *children)]
                peak.append(sum(int(text.split("Pss:")[1].split()[0]) for text in texts))


def command(*arguments: object) -> dict[str, Any]:
    """Run sleighpack, and add the wall time and the peak memory to what it prints."""
    began = time.monotonic()
    words = [sys.executable, "-m", "sleighpack", *map(str, arguments)]
    with subprocess.Popen(words, stdout=subprocess.PIPE) as process:
        assert process.stdout is not None
        peak, ended = [0], threading.Event()
        threading.Thread(target=_watch_children, args=(process.pid, peak, ended)).start()
        output = process.stdout.read()
        ended.set()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"failed: {' '.join(words)}\n{output.decode()}")
    wall = round(time.monotonic() - began, 2)
    return json.loads(output or "{}") | {
        "wall": wall,
        "megabytes": max(usage.ru_maxrss, *peak) // 1024,
    }


@functools.cache
def _main_of(judge: Path) -> Any:
    return runpy.run_path(str(judge))["main"]


def judged(judge: Path | None, *arguments: object) -> dict[str, Any]:
    """The judge's figures. A packing that it rejects ends the benchmark."""
    if judge is None:
        return {}
    words = [str(judge), *map(str, arguments)]
    if arguments[0] == "sleigh":  # Its memory would count towards the next command's peak.
        return dict(json.loads(subprocess.check_output([sys.executable, *words])))
    with mock.patch("sys.argv", words), redirect_stdout(io.StringIO()) as output:
        _main_of(judge)()
    return dict(json.loads(output.getvalue()))


def report(**row: object) -> None:
    print(json.dumps(row), flush=True)
