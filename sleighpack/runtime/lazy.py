"""Public names that are imported when first used, so that starting is quick."""

import importlib
from collections.abc import Callable, Mapping
from typing import Any


def importer(homes: Mapping[str, str]) -> Callable[[str], Any]:
    """A module's `__getattr__`, from the names that each module of the package gives."""

    def get(name: str) -> Any:
        for module, names in homes.items():
            if name in names.split():
                return getattr(importlib.import_module(f"sleighpack.{module}"), name)
        raise AttributeError(f"sleighpack has no attribute {name!r} here")

    return get
