"""What the service takes and gives, and its limits."""

from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    StrictBool,
    StrictFloat,
    StrictInt,
    StrictStr,
    ValidationError,
    create_model,
    model_validator,
)

from sleighpack.core.errors import InputError
from sleighpack.core.options import OPTIONS, Form, Option
from sleighpack.formats.tables.records import load_json


class Limits(BaseModel):
    """Past these, a request is refused."""

    request_bytes: int = 10_000_000
    boxes: int = 200_000
    container_types: int = 10_000
    #: The seconds of one request to /solve, and of a job.
    solve_seconds: int = 30
    job_seconds: int = 3600
    #: The requests that may wait for a worker, and their bytes.
    waiting: int = 64
    waiting_bytes: int = 80_000_000
    #: Finished jobs are kept so long, and no more of them or of their bytes than this.
    kept_seconds: int = 7 * 24 * 3600
    kept_jobs: int = 100_000
    kept_bytes: int = 2_000_000_000
    worker_bytes: int = 2_000_000_000


LIMITS = Limits()
#: Strict, so that `true` is no 1.
Amount = Annotated[
    StrictFloat | StrictStr | None, Field(description="A number, or text with a unit.")
]
Label = StrictStr | StrictInt | None


Cell = StrictBool | StrictInt | StrictFloat | StrictStr | None
M = TypeVar("M", bound=BaseModel)


class _Record(BaseModel):
    """A row of a table. Its further keys are read, or refused, as a table's other columns are."""

    model_config = ConfigDict(extra="allow", strict=True)


class Box(_Record):
    """A box, as a row of the box table. docs/formats.md has the other names of its keys."""

    id: Label = None
    length: Amount = None
    width: Amount = None
    height: Amount = None
    diameter: Amount = None
    quantity: Amount = None
    weight: Amount = None
    value: Amount = None
    rotation: Cell = None
    stackable: Cell = None
    fragile: Cell = None
    floor_only: Cell = None
    must_load: Cell = None
    max_load: Amount = None
    max_layers: Amount = None
    max_per_container: Amount = None
    clearance: Amount = None
    stop: Amount = None
    together: Cell = None
    apart: Cell = None


class Container(_Record):
    """A type of container, as a row of the table of containers."""

    name: Label = None
    length: Amount = None
    width: Amount = None
    height: Amount = None
    cost: Amount = None
    count: Amount = None
    max_weight: Amount = None
    tare: Amount = None
    balance: Amount = None
    padding: Amount = None
    deck: Amount = None
    overhang: Amount = None
    pallet: Cell = None
    axles: list[list[float]] | str | None = None
    door: list[float] | str | None = None
    kind: Literal["sea", "trailer"] | None = None
    unit: str | None = None
    weight_unit: str | None = None


class _Closed(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)


class Table(_Closed):
    """A spreadsheet, as the text of its cells or as the bytes of its file."""

    name: str = Field("table", max_length=200, description="Only for messages.")
    text: str | None = None
    base64: str | None = None
    sheet: str | None = None


class Previewed(_Closed):
    """A table to look at."""

    table: Table
    holds: Literal["boxes", "containers"] = "boxes"
    encoding: str | None = None


class Checked(BaseModel):
    """A JSON output."""

    model_config = ConfigDict(extra="allow")
    placements: list[dict[str, Any]]


Boxes = Annotated[list[Box], Field(max_length=LIMITS.boxes, fail_fast=True)]
Containers = (
    Container
    | str
    | Annotated[list[Container | str | list[float]], Field(max_length=LIMITS.container_types)]
    | list[float]
)


_FORMS: dict[Form, Any] = {
    Form.FLAG: StrictBool,
    Form.WORD: str,
    Form.SHARE: Annotated[StrictFloat, Field(ge=0, le=1)],
    Form.LENGTH: StrictFloat | StrictStr,
    Form.NAMES: list[str],
    Form.PLACEMENTS: list[dict[str, StrictBool | StrictInt | StrictFloat | str | None]],
}


def _field_of(option: Option) -> Any:
    form = Literal[option.choices] if option.choices else _FORMS[option.form]
    return form | None, Field(None, description=option.help)


_Options: Any = create_model(
    "Options", __base__=_Closed, **{name: _field_of(one) for name, one in OPTIONS.items()}
)


class Problem(_Options):  # type: ignore[misc]
    """The JSON of a problem. It needs `boxes` or a `table`."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "boxes": [{"length": 60, "width": 40, "height": 30, "quantity": 9}],
                    "containers": ["120x80x100"],
                }
            ]
        },
    )
    boxes: Boxes | None = None
    table: Table | None = None
    items: Boxes | Table | None = Field(
        None,
        description="A product list; or, alone or beside only cartons under `boxes`, the goods.",
    )
    columns: dict[str, Label] | None = Field(None, description="The header of each field.")
    containers: Containers | None = None
    container: Containers | None = Field(None, description="Another name for `containers`.")
    bins: Containers | None = Field(None, description="Another name for `containers`.")
    cartons: Containers | None = Field(None, description="Another name for `containers`.")
    container_table: Table | None = Field(None, description="Further types of container.")
    container_columns: dict[str, Label] | None = None
    then: Containers | None = Field(None, description="What the loads go into in their turn.")
    keep: Checked | Table | list[dict[str, Any]] | None = Field(
        None, description="An earlier plan, whose boxes stay where they are."
    )
    by: str | None = Field(None, description="A column: one problem for each of its values.")
    unit: str | None = None
    weight_unit: str | None = None
    encoding: str | None = Field(None, description="A table's code page, such as cp1250.")
    ignore: list[str] | None = Field(None, description="Columns and keys that change nothing.")
    time_limit: StrictFloat | None = Field(
        None, gt=0, le=LIMITS.job_seconds, description="Seconds; with `by`, for each order."
    )
    effort: int | None = Field(None, ge=1, le=100_000, description="In place of a time limit.")
    seed: int = Field(0, ge=0, lt=2**62)

    @property
    def has_product_list(self) -> bool:
        """Whether `items` says what the boxes lack."""
        types = self.containers, self.container, self.bins, self.cartons, self.container_table
        has_no_cartons = any(types) or self.goal == "carton"
        return self.items is not None and bool(self.table or (self.boxes and has_no_cartons))

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        are_items_goods = self.items is not None and not self.has_product_list
        if (self.table is not None) == (self.boxes is not None or are_items_goods):
            raise ValueError("give either boxes or a table")
        if are_items_goods and isinstance(self.items, Table):
            raise ValueError("a product list needs boxes or a table, and containers")
        if self.by and (self.then or self.keep is not None):
            raise ValueError("then and keep are for one problem, and cannot go with by")
        return self

    def seconds(self, most: int) -> float:
        """How long its work may take, where that may be `most` seconds."""
        if (self.time_limit or (self.effort or 0) / 4) > most:
            limits = f"time_limit may be up to {most:,} seconds here, and effort {4 * most:,}"
            raise InputError(
                limits + ("; /jobs takes longer work" if most < LIMITS.job_seconds else "")
            )
        return most if self.by or self.effort else self.time_limit or LIMITS.solve_seconds


def parsed(model: type[M], body: bytes) -> M:
    """Parse a body as strictly as a file, and hold it against its schema."""
    try:
        return model.model_validate(load_json(body, "the body"))
    except ValidationError as error:
        causes = (
            f"{'.'.join(map(str, cause['loc'])) or 'the body'}: {cause['msg']}"
            for cause in error.errors(include_input=False)[:5]
        )
        raise InputError("; ".join(causes)) from None


class Placement(BaseModel):
    """Where one box stands."""

    model_config = ConfigDict(extra="allow")
    id: str | int
    container: int
    x: float
    y: float
    z: float
    length: float
    width: float
    height: float
    container_type: int


class Step(BaseModel):
    """A full block of like boxes: `counts` of one `size` along x, y and z, from a `corner`."""

    model_config = ConfigDict(extra="allow")
    container: int
    step: int
    id: str | int
    corner: list[float]
    size: list[float]
    counts: list[int]
    text: str


class Summary(BaseModel):
    """What is known of a result, without its placements."""

    model_config = ConfigDict(extra="allow")
    status: Literal["optimal", "feasible", "infeasible", "unknown"]
    objective: float | None
    bound: float | None
    seconds: float
    warnings: list[str] = []


class Plan(Summary):
    """The JSON output. Without a packing, `reason` says why."""

    format: int
    steps: list[Step]
    placements: list[Placement]
    problem: dict[str, Any]


class Reading(BaseModel):
    """How a table was understood. `columns` gives the header of each field."""

    columns: dict[str, str]
    unused: list[str]
    unit: str | None
    weight_unit: str | None
    notes: list[str]
    warnings: list[str]
    boxes: int
    first_rows: list[dict[str, Any]]
    orders: int
    faults: list[str] = Field(description="The first of the orders that cannot be read.")
    containers: list[str] = Field(description="Those of `container_table`.")
    container_columns: dict[str, str]


class Preview(BaseModel):
    """The first rows of a table, and the sheets of its workbook, of which its own is the first."""

    titles: list[str]
    rows: list[list[str]]
    sheets: list[str]


class Verdict(BaseModel):
    """Whether a plan keeps every rule. A valid one also has its figures."""

    model_config = ConfigDict(extra="allow")
    valid: bool
    faults: list[str]
    objective: float | None


class Job(BaseModel):
    """The state of a job."""

    id: str
    state: Literal["waiting", "running", "done", "cancelled", "failed"]
    best: Summary | None = Field(description="The best result so far, with a `headline` in words.")
    error: str | None


class Error(BaseModel):
    """The cause of a refusal."""

    detail: str
