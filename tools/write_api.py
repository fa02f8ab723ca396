"""Write docs/api.md from the docstrings of the public names: python tools/write_api.py"""

import inspect
from functools import cached_property
from pathlib import Path
from typing import Any

import sleighpack
from sleighpack import models

TARGET = Path(__file__).parent.parent / "docs" / "api.md"


def call(name: str, function: Any) -> str:
    """The signature with its defaults, and without its types."""
    signature = inspect.signature(function)
    own = (p for p in signature.parameters.values() if p.name not in ("self", "cls"))
    bare = [p.replace(annotation=p.empty) for p in own]
    return f"`{name}{signature.replace(parameters=bare, return_annotation=signature.empty)}`"


def members(owner: type) -> list[str]:
    lines = []
    for name, member in inspect.getmembers(owner):
        if name[0] != "_" and (
            inspect.isfunction(member) or isinstance(member, property | cached_property)
        ):
            head = call(name, member) if inspect.isfunction(member) else f"`{name}`"
            text = " ".join((inspect.getdoc(member) or "").split())
            lines.append(f"- {head}: {text}" if text else f"- {head}")
    return lines


def reference() -> str:
    parts = ["# API", "Made from the docstrings by `tools/write_api.py`."]
    for module in (sleighpack, models):
        parts.append(f"## `{module.__name__}`")
        for name in sorted(module.__all__, key=lambda name: name[0].isupper()):
            own = getattr(module, name)
            is_error = inspect.isclass(own) and issubclass(own, Exception)
            parts += [f"### {name}", "" if is_error else call(name, own), inspect.getdoc(own) or ""]
            parts.append("\n".join(members(own)) if inspect.isclass(own) else "")
    return "\n\n".join(filter(None, parts)) + "\n"


if __name__ == "__main__":
    TARGET.write_text(reference(), encoding="utf-8")
