import os
import shutil
import site
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parent.parent


def test_a_wheel_from_a_git_url_runs_from_a_read_only_folder(tmp_path):
    """The dependencies are this environment's, so that nothing is downloaded."""
    source, target = tmp_path / "source", tmp_path / "installed"
    shutil.copytree(
        ROOT / "sleighpack", source / "sleighpack", ignore=shutil.ignore_patterns("__pycache__")
    )
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    for words in (
        "init -q",
        "add .",
        "-c user.name=test -c user.email=test@example.org commit -qm all",
    ):
        subprocess.run(["git", *words.split()], cwd=source, check=True)
    install = "-m pip install -q --no-index --no-deps --no-build-isolation --no-compile --target"
    subprocess.run([sys.executable, *install.split(), target, f"git+{source.as_uri()}"], check=True)
    shutil.rmtree(source)
    files = sorted(target.rglob("*"))
    for path in files:
        path.chmod(0o555)
    paths = {
        "PYTHONPATH": os.pathsep.join([str(target), *site.getsitepackages()]),
        "PYTHONDONTWRITEBYTECODE": "1",
    }
    for words in (
        "generate santa --n 2000 -o in.csv",
        "solve in.csv --method shelf -o out.csv",
        "view in.csv out.csv -o a.html",
    ):
        command = [sys.executable, "-S", target / "bin" / "sleighpack", *words.split()]
        subprocess.run(command, cwd=tmp_path, env=os.environ | paths, check=True)
    assert sorted(target.rglob("*")) == files and {"py.typed", "LICENSE", "weights.npz"} <= {
        path.name for path in files
    }
    for path in files:
        path.chmod(0o755)
