"""The thresholds by which stages are chosen. Their shares of the time stand in `shares.py`."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Exact:
    """When the exact models and the decompositions are worth their time."""

    #: CP-SAT gets a problem of up to so many boxes, by its goal.
    small: tuple[tuple[str, int], ...] = (
        ("sleigh", 12), ("height", 16), ("load", 24), ("bins", 30), ("length", 16), ("carton", 12),
    )  # fmt: skip
    #: The most boxes for the model of the whole problem with its objectives.
    for_objectives: int = 12
    #: So few boxes are nearly always proved.
    tiny: int = 8
    #: Without a time limit, so few boxes do not wait for the compiler at all.
    without_kernels: int = 16
    #: The most kinds in a load that is decomposed; the most kinds and types for bins.
    kinds_of_load: int = 100
    kinds_of_bins: int = 400
    types: int = 12


@dataclass(frozen=True)
class Columns:
    """When to choose among whole loads, which takes many copies of few kinds."""

    kinds: int = 20
    boxes: int = 200_000
    #: The least copies of a kind on average, for column generation and for listing all patterns.
    copies_to_generate: int = 8
    copies_to_list: int = 3
    patterns: int = 500_000


@dataclass(frozen=True)
class Heuristics:
    """The sizes at which each search pays."""

    #: Blocks stack lower than layers do, up to so many kinds and boxes.
    kinds_for_strips: int = 1000
    boxes_for_strips: int = 200_000
    #: A greedy load takes time by the kinds on offer, so more are offered in batches of so many.
    kinds_in_a_batch: int = 1500
    kinds_in_a_constrained_batch: int = 600
    #: Annealing: the most boxes, and the most in the container, of unlike boxes and of copies.
    boxes_to_anneal: int = 300
    held_to_anneal: int = 60
    copies_to_anneal: int = 40
    #: Ruin and recreate: the most boxes in all, and in one container.
    boxes_to_recreate: int = 50_000
    held_to_recreate: int = 200
    #: Beams over blocks pay from this many boxes in a container, or from this many in all.
    held_for_beams: int = 20
    boxes_for_beams: int = 4000
    #: The most kinds and boxes that are loaded anew for the built-in preferences.
    kinds_to_restow: int = 5000
    boxes_to_restow: int = 200_000
    #: With more boxes in a container, restowing is too slow to be the only way to make them stand.
    held_to_restow: int = 1000
    #: Up to so many containers are few: they are chosen as a whole, and filled in turn.
    few_containers: int = 4


@dataclass(frozen=True)
class Rounds:
    """Without a time limit, a few boxes are searched in rounds, each twice as long as the last."""

    #: The seconds of the first, and its further seconds for each kind; for bins without rules.
    first: tuple[float, float] = (2.0, 0.2)
    first_of_bins: tuple[float, float] = (0.2, 0.04)
    #: For a shop order. It has had the choice of containers, after which a search seldom gains.
    first_of_an_order: tuple[float, float] = (0.08, 0.002)
    #: A round that gains nothing is the last, unless the machine gave it less than this share.
    least_processor: float = 0.6


EXACT, COLUMNS, HEURISTICS, ROUNDS = Exact(), Columns(), Heuristics(), Rounds()
