from .exact.cpsat import CpSatModel as CpSatModel
from .exact.milp import MilpModel as MilpModel
from .subproblems.region import Part as Part
from .subproblems.region import repack_region as repack_region
from .subproblems.selection import fill_edge as fill_edge
from .subproblems.selection import select_rotations as select_rotations
