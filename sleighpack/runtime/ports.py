"""Services that the core uses and higher layers give. The package's root says where each lives."""

import importlib
from collections.abc import Callable
from functools import cached_property
from typing import Any


class Port:
    """A function that is imported from its `home`, "module:name", when it is first called."""

    home: str

    @cached_property
    def _function(self) -> Callable[..., Any]:
        module, name = self.home.split(":")
        return getattr(importlib.import_module(f"sleighpack.{module}"), name)  # type: ignore[no-any-return]

    def __call__(self, *given: Any) -> Any:
        return self._function(*given)


#: From a problem to the rules that are in force for it.
find_rules = Port()
#: From a path and the problem's units to the rows of what is fixed.
read_fixed = Port()
#: From a result to its cell in a notebook.
as_html = Port()
