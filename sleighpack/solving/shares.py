"""The shares of the time that depend on the problem, each with its reason. `plan.py` uses them."""

import math

from sleighpack.core.goals import Goal
from sleighpack.rules.catalogue import only
from sleighpack.rules.stable import Stable
from sleighpack.rules.support import Support
from sleighpack.runtime.costs import seconds_for
from sleighpack.solving.features import Features

#: The repairs are not begun with less time than this, or twice that for bins under rules.
_LEAST_REPAIR_SECONDS = 0.15
#: So few boxes find their carton as well by trying rooms one by one.
_FEW_FOR_A_CARTON = 20


def plain_python(features: Features) -> float:
    """The packers in plain Python know no rule but support, so under others they seldom succeed."""
    return 0.3 if only(features.given, Support, Stable) else 0.03


def layers(features: Features) -> float:
    """Layers are only a start, unless there are too many boxes for blocks."""
    return 1 if features.is_too_long_for_blocks else 0.05


def quick_loader(features: Features) -> float:
    """Under rules it gives every box full support, which costs least where containers are many."""
    if not features.needs_constrained:
        return 1
    return {Goal.LOAD: 0.05, Goal.HEIGHT: 0.1, Goal.BINS: 0.5}[features.goal]


def blocks_before_annealing(features: Features) -> float:
    """A few boxes are better chosen one by one."""
    return 0.3 if features.suits_annealing else 1


def beams_before_recreating(features: Features) -> float:
    """Beams pay with many boxes in a container; ruin and recreate gets the rest."""
    if not features.suits_recreating:
        return 1
    if not features.suits_beams:
        return 0
    return 0.7 if features.is_roomy else 0.3


def beams_before_refilling(features: Features) -> float:
    """A refill changes one or two containers, so it counts for more where those are few."""
    return 0.35 if features.takes_few_containers else 0.7


def selection(features: Features) -> float:
    """It chooses a few containers anew, which may be all there are."""
    return 0.7 if features.takes_few_containers else 0.25


def carton_shapes(features: Features) -> float:
    """Trying rooms one by one gets the rest."""
    return 1 if features.given.count > _FEW_FOR_A_CARTON else 0.5


def repairs(features: Features) -> float:
    """What is kept for the large neighbourhood search: most for the user's operators or columns."""
    if features.run.is_customised:
        return 0.5
    if features.suits_columns:
        share = 0.6
    elif features.run.repair and features.needs_constrained:
        share = 0.05
    else:
        return 0
    least = _LEAST_REPAIR_SECONDS * (2 if features.goal.pays and features.has_rules else 1)
    return share if share * features.seconds > least else 0


def before_repairs(features: Features) -> float:
    """What the repairs leave to the searches."""
    return 1 - repairs(features)


def early_search(features: Features) -> float:
    """A proof needs a good packing to begin with; layer patterns need only some packing."""
    if features.has_rules and features.is_small and not features.is_tiny:
        return 0.3  # Under rules, a model seldom finds what the heuristics have not.
    return 0.03 if features.may_be_proved else 0.005


def layer_patterns(features: Features) -> float:
    """With one kind of box, its best layer is nearly the whole answer."""
    return 0.75 if features.kinds == 1 else 0.05


def patterns(features: Features) -> float:
    """Choosing among all patterns gains most with several types of container."""
    if features.is_small:
        return 0.5
    return 1 if len(features.given.containers) > 1 else 0.3


def master(features: Features) -> float:
    """A decomposition knows no rule, so under rules its bound is seldom met."""
    return 0.1 if features.has_rules else 0.4


def master_alone(features: Features) -> float:
    """Where only a bound is sought, it shares the time with nothing but the model."""
    return 0.5 if features.is_small else 1


def model(features: Features) -> float:
    """CP-SAT nearly always proves a tiny problem."""
    return 0.9 if features.is_tiny else 0.5


def model_before_compiling(features: Features) -> float:
    """A proof spares the wait for the compiler, which a run without a time limit minds most."""
    return 0.9 if features.is_tiny or features.run.may_stall else 0.3


def standing(features: Features) -> float:
    """For bins, restowing is likelier to succeed than a whole new search."""
    return 0.4 if features.goal.pays else 0.85


def restowing(features: Features) -> float:
    """It leaves time to the objectives that are expressions."""
    return 0.4 if features.has_expressions else 1


def catalogue_seconds(features: Features) -> float:
    """A beam over very many kinds is not begun without time to list their blocks a few times."""
    if features.kinds <= features.kinds_in_a_batch:
        return 0
    return seconds_for("catalogue", 3 * features.kinds * len(features.given.containers))


def master_seconds(features: Features) -> float:
    """A decomposition is not begun without the time to set up its test for each type."""
    return 0.02 + 0.0005 * features.kinds * len(features.given.containers)


def pair_seconds(features: Features) -> float:
    """Time that grows with the pairs of boxes, as a model's does."""
    return 0.002 * features.given.count**2


def early_seconds(features: Features) -> float:
    """Under rules, a few boxes go to the model soon."""
    return 0.002 * features.countable**2 if features.has_rules else math.inf


def start_seconds(features: Features) -> float:
    """The time of the heuristic start that an exact method gets."""
    return 0.006 * features.given.count
