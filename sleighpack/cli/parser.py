"""The commands and their options."""

import argparse
import difflib
import json
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any, NoReturn

from sleighpack import __version__
from sleighpack.core.names import FAMILIES
from sleighpack.core.options import OPTIONS, Form
from sleighpack.solving.registry import METHODS


def error_as_json(cause: object) -> str:
    """The line that `--json` prints for bad input."""
    return (
        json.dumps(
            {"status": "error", "objective": None, "bound": None, "seconds": 0, "error": str(cause)}
        )
        + "\n"
    )


def _hint(message: str, options: Iterable[str]) -> str:
    """Suggest the option or the choice that a typo is nearest to."""
    typo = re.search(r"unrecognized arguments:.*?(--[\w-]+)", message)
    if choice := re.search(r"invalid choice: '(.*?)' \(choose from (.*)\)", message):
        typo, options = choice, re.findall(r"[\w-]+", choice[2])
    near = difflib.get_close_matches(typo[1], options, 1) if typo else ()
    return "".join(f"; did you mean {flag}?" for flag in near)


class _Parser(argparse.ArgumentParser):
    as_json = False
    known: Iterable[str] = ()

    def error(self, message: str) -> NoReturn:
        message += _hint(message, self.known)
        print(error_as_json(message) if self.as_json else "", end="")
        self.exit(2, f"{self.prog}: {message} (see {self.prog} --help)\n")


def _share(text: str) -> float:
    """A fraction, or a percentage such as 80%."""
    try:
        number = Decimal(text.strip().removesuffix("%").replace(",", "."))
    except InvalidOperation:
        raise argparse.ArgumentTypeError(f"{text!r} is no share, such as 0.8 or 80%") from None
    return float(number / 100 if "%" in text else number)


def _containers(text: str) -> list[str]:
    """Commas part options, and also containers: 20ft,cost=2,40ft is two."""
    whole = (
        r"(?:\d\d\s*(?:ft|hc|hq|')\w*|euro.?pallet|trailer|(?:[\d.]+[a-z]*x){2}[\d.]+[a-z]*)(?=,|$)"
    )
    if not re.match(whole, text, re.IGNORECASE):
        return [text]
    return re.split(rf",\s*(?={whole})", text, flags=re.IGNORECASE)


def _names(text: str) -> list[str]:
    names = (name.strip().replace("-", " ").replace("_", " ") for name in text.split(","))
    return [name for name in names if name != "none"]


def _reading_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the input").add_argument
    repeated: dict[str, Any] = {"action": "append", "default": []}
    add(
        "--column",
        **repeated,
        metavar="FIELD=HEADER",
        help="take a field from this column, by its header or number; FIELD= takes none",
    )
    add("--container-column", **repeated, metavar="FIELD=HEADER", help="the same for --containers")
    add("--ignore", **repeated, metavar="HEADER", help="this column or key changes nothing")
    add("--unit", metavar="UNIT", help="of the table's lengths, such as cm; outranks its headers")
    add("--weight-unit", metavar="UNIT", help="of the table's weights, such as kg")
    add("--items", type=Path, metavar="FILE", help="a product list, for what the rows lack")
    add("--encoding", metavar="NAME", help="a code page such as cp1250")
    add("--sheet", metavar="NAME", help="of a workbook (default: the one with the list)")
    add("--instance", type=int, metavar="K", help="in a file that holds several, counted from 1")


def _problem_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the problem").add_argument
    add(
        "--container",
        action="extend",
        type=_containers,
        metavar="LxW[xH]",
        help="or 20ft, 40ft, 40hc, trailer or euro-pallet; may end in a unit, and in ,cost=C "
        ",count=N ,weight=W ,name=TEXT ,tare=W ,balance=SHARE ,axles=X:W/X:W ,door=WxH ,padding=P "
        ",pallet ,deck=D ,overhang=O ,kind=sea; repeat for more types",
    )
    add("--containers", type=Path, metavar="FILE", help="a table with a row for each type")
    forms: dict[Form, dict[str, Any]] = {
        Form.FLAG: {"action": argparse.BooleanOptionalAction},
        Form.WORD: {},
        Form.SHARE: {"type": _share, "metavar": "SHARE"},
        Form.LENGTH: {"metavar": "LENGTH"},
        Form.NAMES: {"type": _names, "action": "extend", "metavar": "NAME"},
        Form.PLACEMENTS: {"type": Path, "metavar": "PLACEMENTS"},
    }
    for name, option in OPTIONS.items():
        choices: dict[str, Any] = {"choices": option.choices} if option.choices else {}
        add(f"--{name.replace('_', '-')}", help=option.help, **forms[option.form] | choices)


def _sizes(text: str) -> list[int]:
    if not all(size.strip().isdecimal() for size in text.split(",")):
        raise argparse.ArgumentTypeError(f"{text!r} is no list of sizes, such as 10,20")
    return list(map(int, text.split(",")))


def _search_options(parser: argparse.ArgumentParser, solves: bool = True) -> Any:
    add = parser.add_argument_group("the search").add_argument
    usual = "10, or 1 a 20,000 stacked" if solves else "3, after the quick bounds"
    add("--time-limit", type=float, metavar="SECONDS", help=f"default: {usual}")
    add("--workers", type=int, metavar="N", help="default: all cores")
    add("--effort", type=int, metavar="N", help="search repeatably, in place of a time limit")
    if solves:
        add("--option", action="append", default=[], metavar="NAME=VALUE", help="a method's own")
        add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    return add


def _output(parser: argparse.ArgumentParser, kinds: str, required: bool = True) -> None:
    parser.add_argument("-o", "--output", type=Path, required=required, metavar="OUT", help=kinds)


def _solve(parser: argparse.ArgumentParser) -> None:
    _output(parser, ".csv, .json, .xlsx, .html, .png, or - for standard output", required=False)
    parser.add_argument(
        "--then",
        action="extend",
        type=_containers,
        metavar="CONTAINER",
        help="pack the loads into these, as pallets into trucks",
    )
    add = _search_options(parser)
    add("--method", choices=METHODS, default="auto", metavar="M", help=", ".join(METHODS))
    add("--seed", type=int, default=0, metavar="S")
    add("--skip", action="append", default=[], metavar="STAGE", help="leave this stage out")
    add("--verbose", action="store_true", help="tell of each stage as it ends")
    add("--start", type=Path, metavar="PACKING", help="a valid packing to improve on")
    add(
        "--keep", type=Path, metavar="PLAN", help="move as few boxes of this earlier plan as can be"
    )
    add("--no-repair", action="store_true", help="the hybrid's search without its repairs")
    add("--stretches", type=int, metavar="N", help="stack in about this many independent parts")
    add("--checkpoint", type=Path, metavar="DIR", help="save finished work, and resume")


def _generate(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("kind", choices=FAMILIES, metavar="KIND", help="santa, class1 to class9, or type1 to type5")
    add("--n", type=int, help="default: 1,000,000 for santa, else 50")
    add("--seed", type=int, default=0, metavar="S", help="n + k gives published instance k")
    add("--container", metavar="LxWxH", help="default: the class's own")
    _output(parser, ".csv, or .txt with its bin")


def _compare(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("sources", nargs="+", metavar="FILE|KIND", help="files, or kinds to generate")
    add("--methods", default="auto", metavar="M,M,...", help="default: auto")
    add(
        "--n",
        type=_sizes,
        action="extend",
        metavar="N,N,...",
        help="boxes to generate (default: 20)",
    )
    add(
        "--best-known", type=Path, metavar="FILE", help="a table of instance and best, for the gaps"
    )
    add("--seeds", type=int, default=1, metavar="K", help="instances of a kind, or runs on a file")
    add("--checkpoint", type=Path, metavar="DIR", help="save finished runs, and resume")
    add("--csv", type=Path, metavar="OUT", help="write every run")
    add("--latex", type=Path, metavar="OUT", help="write the means by class as a LaTeX table")
    add("--plot", type=Path, metavar="OUT", help="plot the gaps by class, as .png, .pdf or .svg")
    add("--convergence", type=Path, metavar="OUT", help="plot the gaps against time")
    _search_options(parser)


def _view(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    _output(parser, ".html or .png")
    add("--show", type=int, default=1, metavar="K", help="the container in a PNG (default: 1)")
    add("--slice", type=float, metavar="Z", help="a PNG of the cut at this height, from above")
    add("--heights", type=float, nargs=2, metavar=("FROM", "TO"), help="only these, in a PNG")


def _export(parser: argparse.ArgumentParser) -> None:
    _output(parser, ".lp or .mps")
    add = parser.add_argument
    add("--relaxation", action="store_true", help="even if a rule can be stated only in part")
    add("--formulation", choices=("relative", "grid"), default="relative")
    add("--strength", choices=("plain", "valid", "reduced"), default="reduced")
    add(
        "--count",
        type=int,
        metavar="N",
        help="containers of each type (default: as many as a quick packing needs)",
    )
    add("--layer", type=int, metavar="K", help="the subproblem of this layer of a stack")
    add("--repair", choices=("rotation selection", "edge filling"), help="for --layer")


def _serve(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--port", type=int, default=8000, help="default: 8000")
    add("--host", default="127.0.0.1", help="any but this machine's own address needs a token")
    add("--data", type=Path, metavar="DIR", help="for jobs and plans (default: your data folder)")
    add("--token", help="what clients must send; better set SLEIGHPACK_TOKEN")
    add("--workers", type=int, metavar="N", help="processes (default: one a core, and at least 2)")


def build_parser(words: Sequence[str] = ()) -> argparse.ArgumentParser:
    """The `words` to be parsed say whether errors are printed as JSON too."""
    parser = _Parser(prog="sleighpack", description="Pack boxes in three dimensions.")
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(
        name: str, purpose: str, *files: str, json: bool = False
    ) -> argparse.ArgumentParser:
        command = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        for file in files:
            rest: dict[str, Any] = {"nargs": "?", "help": "not needed if FILE is a .json output"}
            command.add_argument(
                file, type=Path, metavar=file.upper(), **rest if file == "packing" else {}
            )
        if json:
            command.add_argument("--json", action="store_true", help="print one JSON object")
        if name in ("solve", "check", "view"):
            command.add_argument(
                "--by", metavar="COLUMN", help="one problem for each of its values"
            )
        if name != "generate":
            _reading_options(command)
            _problem_options(command)
        return command

    _generate(command("generate", "write a random instance"))
    _solve(command("solve", "pack the boxes of a file", "file", json=True))
    command("check", "verify and score a packing", "file", "packing", json=True)
    _search_options(
        command("bound", "prove a bound on the objective", "file", json=True), solves=False
    )
    _compare(command("compare", "hold methods against each other and against proven bounds"))
    _view(command("view", "draw a packing as an HTML page or a PNG", "file", "packing"))
    _export(command("export", "write the MILP for another solver", "file"))
    purpose = "compile all kernels now, so that no later run has to wait"
    ahead = commands.add_parser("compile", help=purpose, description=purpose)
    ahead.add_argument("--workers", type=int, metavar="N", help="default: all cores")
    purpose = "solve over HTTP, with a page for planners"
    _serve(commands.add_parser("serve", help=purpose, description=purpose))
    parser.known = {
        name for command in commands.choices.values() for name in command._option_string_actions
    }
    for some_parser in (parser, *commands.choices.values()):
        some_parser.as_json = "--json" in words
    return parser
