"""The built-in preferences. Each is an objective, as a user would write it."""

from collections.abc import Callable
from itertools import groupby
from typing import Any

from sleighpack.rules.own.recorder import RuleModel


def low(model: RuleModel) -> Any:
    """The height of the centre of gravity; without weights, of the volume."""
    by_weight = any(box.weight for box in model.boxes)
    masses = [box.weight if by_weight else box.volume for box in model.boxes]
    moment = sum(m * (box.z + box.height / 2) for m, box in zip(masses, model.boxes, strict=True))
    return moment / (sum(masses) or 1)


def short(model: RuleModel) -> Any:
    """The loading length of the longest load."""
    return model.maximum([0, *(box.x + box.length for box in model.boxes)])


def few_splits(model: RuleModel) -> Any:
    """The containers that each article is in, beyond its first."""
    articles = (list(copies) for _, copies in groupby(model.boxes, lambda box: box.id))
    return sum(
        sum(model.maximum(box.inside[k] for box in copies) for k in range(len(model.containers)))
        - model.maximum(box.packed for box in copies)
        for copies in articles
        if len(copies) > 1
    )


BUILT_IN: dict[str, Callable[[RuleModel], Any]] = {
    "low": low,
    "short": short,
    "few splits": few_splits,
}
