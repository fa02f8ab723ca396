"""The manual's examples run as written, each page in one folder and one namespace."""

import csv
import re
import shlex
import shutil
from pathlib import Path

import pytest

import sleighpack
from sleighpack.solving import plan
from sleighpack.solving.stage import EARLY, stages_in

ROOT = Path(__file__).parent.parent
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(sh|python|csv \S+)\n(.*?)^```", re.MULTILINE | re.DOTALL)
#: A comment after a print says what it prints.
PROMISED = re.compile(r"print\(.*\)  # (.*)")


def scaled_down(command):
    command = re.sub(r"--time-limit \d+", "--time-limit 1", command)
    command += " --time-limit 1" * (
        " solve " in command and not re.search("--time|--effort", command)
    )
    return re.sub(r"generate santa( --n \d+)?", "generate santa --n 5000", command)


@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text())], ids=lambda p: p.name
)
def test_examples_run(page, cli, tmp_path, capsys):
    shutil.copytree(ROOT / "instances", tmp_path / "instances")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    names = {}
    for language, code in BLOCK.findall(page.read_text()):
        if language == "python":
            exec(code, names)
            assert set(PROMISED.findall(code)) <= set(capsys.readouterr().out.splitlines())
        elif language != "sh":
            Path(language.split('"')[1]).write_text(code)
        for command in re.split(r"\n|&&", code.replace("\\\n", "")) if language == "sh" else []:
            program, *words = shlex.split(scaled_down(command), comments=True) or [""]
            if program == "sleighpack":
                status, _, errors = cli(*words)
                assert status == 0, (command, errors)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_stage_is_in_the_table_of_the_architecture():
    text = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    names = stages_in(sum(plan.AUTO, ()), None)
    assert {name for name in names if f"`{name.removeprefix(EARLY)}`" not in text} == set()


def test_the_shipped_optima_are_proved_again():
    with (ROOT / "instances" / "optima.csv").open() as file:
        rows = list(csv.DictReader(file))
    for row in rows:
        problem = sleighpack.read(
            ROOT / "instances" / row["file"], goal=row["goal"], rotation=row["rotation"]
        )
        result = sleighpack.solve(problem, "cpsat", time_limit=100)
        assert (result.status, result.objective) == ("optimal", int(row["optimum"]))
    assert {row["goal"] for row in rows} == {"sleigh", "height", "load", "bins"}
