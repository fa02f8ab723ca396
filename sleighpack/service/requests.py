"""From a request to the problem that it states. No part of it is ever taken for a path."""

import base64
from typing import Any

import sleighpack
from sleighpack.core.errors import InputError
from sleighpack.core.options import OPTIONS
from sleighpack.core.origin import Reading
from sleighpack.core.problem import Problem
from sleighpack.formats.problems.documents import read_document
from sleighpack.formats.problems.orders import Orders, read_orders
from sleighpack.formats.problems.reading import HowToRead, Upload, read_containers
from sleighpack.service import schemas

_CONTAINERS = "containers", "container", "bins", "cartons"


def upload_of(table: schemas.Table) -> Upload:
    """A table's bytes, as those of a file."""
    try:
        text = (table.text or "").encode(errors="replace")
        data = base64.b64decode(table.base64) if table.base64 else text
    except ValueError:
        raise InputError(f"{table.name}: its base64 is damaged") from None
    return Upload(table.name or "table", data, table.sheet)


def _plain(request: schemas.Problem, name: str) -> Any:
    """A part of a request as it was written. Three numbers are the sides of one container."""
    given = request.model_dump(include={name}, exclude_unset=True).get(name)
    is_sides = isinstance(given, list) and given and isinstance(given[0], int | float)
    return [given] if is_sides else given


def containers_under(request: schemas.Problem, name: str) -> list[Any]:
    """The types of container that one key of a request gives."""
    document = {"boxes": [], "containers": _plain(request, name)}
    layouts = HowToRead(ignore=request.ignore or ()).layouts()
    return list(read_document(document, "the problem", layouts)[1].get("containers", ()))


def listed_containers(request: schemas.Problem) -> tuple[list[Any], Reading | None]:
    """Those of the request's table of containers, and how that was understood."""
    if request.container_table is None:
        return [], None
    how = HowToRead(
        None, request.container_columns, request.ignore or (), encoding=request.encoding
    )
    return read_containers(upload_of(request.container_table), how)


def has_containers(request: schemas.Problem) -> bool:
    """Whether a request names any."""
    is_beside_items = request.boxes and request.items and not request.has_product_list
    return bool(is_beside_items) or any(
        getattr(request, name) for name in (*_CONTAINERS, "container_table")
    )


def problems_of(request: schemas.Problem) -> Problem | Orders:
    """Read the problem, or with `by` the orders."""
    options = {name: value for name in OPTIONS if (value := getattr(request, name)) is not None}
    how: Any = request.model_dump(include={"columns", "unit", "weight_unit", "encoding"})
    how["ignore"] = request.ignore or ()
    source: Any = {
        name: _plain(request, name)
        for name in ("boxes", "items", *_CONTAINERS)
        if getattr(request, name) is not None
        and not isinstance(getattr(request, name), schemas.Table)
    }
    if request.has_product_list:
        items = request.items
        how["items"] = upload_of(items) if isinstance(items, schemas.Table) else source.pop("items")
    if request.table or request.container_table:
        stated = [one for name in _CONTAINERS for one in containers_under(request, name)]
        options["containers"] = [*listed_containers(request)[0], *stated] or None
    source = upload_of(request.table) if request.table else source
    found: Problem | Orders
    if request.by:
        found = read_orders(source, request.by, HowToRead(**how), options)
    else:
        found = sleighpack.read(source, **how, **options)
    if (count := sum(problem.count for problem in good(found).values())) > schemas.LIMITS.boxes:
        raise InputError(
            f"there are {count:,} boxes; the service takes up to {schemas.LIMITS.boxes:,}"
        )
    return found


def good(found: Problem | Orders) -> dict[str, Problem]:
    """The problems that could be read, by their names."""
    if isinstance(found, Problem):
        return {"": found}
    return {name: one for name, one in found.problems.items() if isinstance(one, Problem)}
