"""Pack boxes in three dimensions. Names are imported when first used, so that starting is quick."""

from typing import TYPE_CHECKING

from sleighpack.runtime import ports as _ports
from sleighpack.runtime.lazy import importer

if TYPE_CHECKING:
    from sleighpack.comparison import compare
    from sleighpack.core.boxes import Box
    from sleighpack.core.checker import Verdict
    from sleighpack.core.container import Container
    from sleighpack.core.errors import (
        InputError,
        InputWarning,
        InvalidPackingError,
        UnsupportedError,
    )
    from sleighpack.core.packing import Packing
    from sleighpack.core.problem import Problem
    from sleighpack.core.result import Result
    from sleighpack.formats.problems.reading import read, read_packing
    from sleighpack.generators import generate
    from sleighpack.heuristics.decoder import Decoder
    from sleighpack.hybrid.protocol import Context
    from sleighpack.rules.own.recorder import RuleBox, RuleModel
    from sleighpack.saving import write
    from sleighpack.solving.api import bound, bounds, check, solve, stages
    from sleighpack.solving.batch.many import solve_many
    from sleighpack.solving.fitting import fits
    from sleighpack.view import draw

__version__ = "0.1.0"
__all__ = [
    "Box", "Container", "Context", "Decoder", "InputError", "InputWarning", "InvalidPackingError",
    "Packing", "Problem", "Result", "RuleBox", "RuleModel", "UnsupportedError", "Verdict", "bound",
    "bounds", "check", "compare", "draw", "fits", "generate", "read", "read_packing", "solve",
    "solve_many", "stages", "write",
]  # fmt: skip
_HOMES = {
    "comparison": "compare",
    "core.boxes": "Box",
    "core.checker": "Verdict",
    "core.container": "Container",
    "core.errors": "InputError InputWarning InvalidPackingError UnsupportedError",
    "core.packing": "Packing",
    "core.problem": "Problem",
    "core.result": "Result",
    "hybrid.protocol": "Context",
    "formats.problems.reading": "read read_packing",
    "saving": "write",
    "generators": "generate",
    "heuristics.decoder": "Decoder",
    "rules.own.recorder": "RuleBox RuleModel",
    "solving.fitting": "fits",
    "solving.api": "bound bounds check solve stages",
    "solving.batch.many": "solve_many",
    "view": "draw",
}

_ports.find_rules.home = "rules.catalogue:find_rules"
_ports.read_fixed.home = "formats.problems.fixed:read_fixed"
_ports.as_html.home = "view.notebook:as_html"

if not TYPE_CHECKING:
    __getattr__ = importer(_HOMES)


def __dir__() -> list[str]:
    return sorted({*__all__, *globals()})
