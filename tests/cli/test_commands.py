import json
import os
import pty
import resource
import subprocess
import sys
from pathlib import Path

import pytest

TABLE = "id,length,width,height,qty\na,2,2,2,9\n"


def test_generate_solve_check_and_bound_agree(cli):
    assert cli("generate", "santa", "--n", 3000, "-o", "in.csv") == (0, "", "")
    status, out, err = cli("solve", "in.csv", "--time-limit", 1, "-o", "out.csv", "--json")
    solved, checked, bound = (
        json.loads(out),
        *(
            json.loads(cli(*w.split(), "--json")[1])
            for w in ("check in.csv out.csv", "bound in.csv")
        ),
    )
    assert (status, err, solved["status"]) == (0, "", "feasible")
    assert checked["objective"] == solved["objective"] > solved["bound"] == bound["bound"]
    assert Path("out.csv").read_text().startswith("PresentId,x1,y1,z1,x2,")
    assert cli("check", "in.csv", "out.csv", "--container", "900x900")[0] == 1


def test_no_packing_is_status_1_and_writes_nothing(cli):
    Path("in.csv").write_text(TABLE)
    status, out, _ = cli(
        "solve", "in.csv", "--container", "4x4x4,count=1", "-o", "out.csv", "--json"
    )
    assert (status, json.loads(out)["status"], Path("out.csv").exists()) == (1, "infeasible", False)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("solve none.csv", "none.csv: cannot be read"),
        ("solve in.csv", "a container is needed"),
        ("solve in.csv --container 4x4x0", "greater than 0"),
        ("solve in.csv --container 4x4x4 --goal height", "takes a base"),
        ("solve in.csv --container 4x4x4 -o ./in.csv", "is an input"),
        ("solve in.csv --container 5x5x5 --time-limit 9999 -o no/out.csv", "cannot be written"),
        ("solve in.csv --container 4x4x4 --time-limit -1", "above 0"),
        ("solve in.csv --container 4x4x4 --time-limit nan", "above 0"),
        ("solve in.csv --container 4x4x4 --workers 0", "workers is 0"),
        ("solve in.csv --container 4x4x4 --support 2", "from 0 to 1"),
        ("solve in.csv --container 4x4x4 --checkpoint c", "need the goal sleigh or height"),
        ("solve in.csv --container 4x4x4 --method milp --option solver=nope", "not at hand"),
        ("solve in.csv --method nope", "invalid choice"),
        ("check in.csv in.csv --container 4x4x4", "no column x, y, z"),
        ("export in.csv --container 4x4x4 -o model.txt", ".lp or .mps"),
        ("compare class1 --methods nope", "it must be one of"),
    ],
)
def test_bad_usage_is_one_line_and_status_2(cli, words, cause):
    Path("in.csv").write_text(TABLE)
    status, out, err = cli(*words.split())
    assert (status, out, err.count("\n")) == (2, "", 1) and cause in err
    assert [file.read_text() for file in Path().iterdir()] == [TABLE]


def test_help_imports_no_solver():
    words = [sys.executable, "-X", "importtime", "-m", "sleighpack", "solve", "--help"]
    done = subprocess.run(words, capture_output=True, text=True, check=True)
    assert (
        "ga-rotation" in done.stdout.replace("-\n" + " " * 24, "-") and "numpy" not in done.stderr
    )


@pytest.mark.parametrize(
    "rows", ["a,1,1,1,1000000000000\n", "a,1,1,1,1\n" * 5_000_000], ids=["quantity", "rows"]
)
def test_limits_refuse_under_a_memory_cap(tmp_path, rows):
    (tmp_path / "in.csv").write_text("id,length,width,height,qty\n" + rows)
    done = subprocess.run(
        [sys.executable, "-m", "sleighpack", "solve", tmp_path / "in.csv", "--container", "9x9x9"],
        capture_output=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30)),
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
    )
    assert done.returncode == 2 and b"limit" in done.stderr


def test_a_terminal_gets_a_progress_bar(cli):
    cli("generate", "santa", "--n", 3000, "-o", "in.csv")
    reader, terminal = pty.openpty()
    words = [sys.executable, "-m", "sleighpack", "solve", "in.csv", "--time-limit", "2", "--json"]
    with subprocess.Popen(
        words, stdout=subprocess.PIPE, stderr=terminal, env=os.environ | {"TERM": "xterm"}
    ) as process:
        os.close(terminal)
        shown = b""
        with pytest.raises(OSError):
            while True:
                shown += os.read(reader, 4096)
        assert json.load(process.stdout)["status"] == "feasible" and b"left" in shown


def test_a_missing_extra_gives_the_command_that_installs_it(cli, monkeypatch):
    Path("in.csv").write_text(TABLE)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    assert (
        "pip install '.[xlsx]'" in cli("solve", "in.csv", "--container", "4x4x4", "-o", "a.xlsx")[2]
    )
