"""Exact models, the subproblems that the hybrid calls, and bounds."""

from typing import TYPE_CHECKING

from sleighpack.runtime.lazy import importer

if TYPE_CHECKING:
    from sleighpack.models.exact.cpsat import CpSatModel
    from sleighpack.models.exact.milp import MilpModel
    from sleighpack.models.subproblems.region import Part, repack_region
    from sleighpack.models.subproblems.selection import fill_edge, select_rotations
else:
    __getattr__ = importer(
        {
            "models.exact.cpsat": "CpSatModel",
            "models.exact.milp": "MilpModel",
            "models.subproblems.region": "Part repack_region",
            "models.subproblems.selection": "fill_edge select_rotations",
        }
    )

__all__ = ["CpSatModel", "MilpModel", "Part", "fill_edge", "repack_region", "select_rotations"]
