from .exact.cpsat import CpSatModel
from .exact.milp import MilpModel
from .subproblems.region import Part, repack_region
from .subproblems.selection import fill_edge, select_rotations

__all__ = ["CpSatModel", "MilpModel", "Part", "fill_edge", "repack_region", "select_rotations"]
