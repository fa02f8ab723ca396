from .comparison.running import compare
from .core.boxes import Box
from .core.checker import Verdict
from .core.container import Container
from .core.errors import InputError, InputWarning, InvalidPackingError, UnsupportedError
from .core.packing import Packing
from .expressions.recorder import RuleBox, RuleModel
from .formats.problems.problem import Problem
from .formats.problems.reading import read, read_packing
from .generators import generate
from .heuristics.decoder import Decoder
from .hybrid.layer import Layer
from .hybrid.operators.layers import LayerRepair
from .hybrid.protocol import Context
from .saving import write
from .solving.api import check, solve, stages
from .solving.batch.many import solve_many
from .solving.bounding import bound, bounds
from .solving.fitting import fits
from .solving.layers import layer_of
from .view import draw
from .view.notebook import Result

__version__: str

__all__ = [
    "Box",
    "Container",
    "Context",
    "Decoder",
    "InputError",
    "InputWarning",
    "InvalidPackingError",
    "Layer",
    "LayerRepair",
    "Packing",
    "Problem",
    "Result",
    "RuleBox",
    "RuleModel",
    "UnsupportedError",
    "Verdict",
    "bound",
    "bounds",
    "check",
    "compare",
    "draw",
    "fits",
    "generate",
    "layer_of",
    "read",
    "read_packing",
    "solve",
    "solve_many",
    "stages",
    "write",
]
