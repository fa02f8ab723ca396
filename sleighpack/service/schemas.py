"""What the service takes and gives, and its limits."""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    AliasChoices,
    BaseModel,
    ConfigDict,
    Field,
    StrictBool,
    StrictFloat,
    StrictInt,
    StrictStr,
    create_model,
    model_validator,
)

from sleighpack.core.options import OPTIONS, Form, Option


class Limits(BaseModel):
    """Past these, a request is refused."""

    request_bytes: int = 10_000_000
    boxes: int = 200_000
    #: The seconds of one request to /solve, and of a job.
    solve_seconds: int = 30
    job_seconds: int = 3600
    #: The requests that may wait for a worker.
    waiting: int = 64
    #: Finished jobs are kept so long, and no more of them or of their bytes than this.
    kept_seconds: int = 3600
    kept_jobs: int = 200
    kept_bytes: int = 300_000_000
    worker_bytes: int = 2_000_000_000


LIMITS = Limits()
#: Strict, so that `true` is no 1.
Amount = Annotated[
    StrictFloat | StrictStr | None, Field(description="A number, or text with a unit.")
]
Label = StrictStr | StrictInt | None


class Box(BaseModel):
    """Further keys are read as a table's columns are: other headers, rules, and your own."""

    model_config = ConfigDict(extra="allow")
    id: Label = None
    length: Amount = None
    width: Amount = None
    height: Amount = None
    quantity: StrictInt | StrictFloat | StrictStr | None = None
    weight: Amount = None
    rotation: str | bool | None = None
    stop: Label = None


class Container(BaseModel):
    """Further keys are the other options of a container."""

    model_config = ConfigDict(extra="allow")
    name: Label = None
    length: Amount = None
    width: Amount = None
    height: Amount = None
    cost: Amount = None
    count: StrictInt | None = None
    max_weight: Amount = None


class Table(BaseModel):
    """A spreadsheet, as the text of its cells or as the bytes of its file."""

    model_config = ConfigDict(extra="forbid")
    name: str = Field("table", max_length=200, description="Only for messages.")
    text: str | None = None
    base64: str | None = None
    sheet: str | None = None


Containers = Container | str | list[Container | str | list[float]] | list[float]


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


_Options: Any = create_model("Options", **{name: _field_of(one) for name, one in OPTIONS.items()})


class Problem(_Options):  # type: ignore[misc]
    """The JSON of a problem. It needs `boxes` or a `table`."""

    model_config = ConfigDict(
        extra="forbid",
        json_schema_extra={
            "examples": [
                {
                    "boxes": [{"length": 60, "width": 40, "height": 30, "quantity": 9}],
                    "containers": ["120x80x100"],
                }
            ]
        },
    )
    boxes: list[Box] | None = None
    items: list[Box] | None = None
    table: Table | None = None
    columns: dict[str, Label] | None = Field(None, description="The header of each field.")
    containers: Containers | None = Field(
        None, validation_alias=AliasChoices("containers", "container", "bins", "cartons")
    )
    by: str | None = Field(None, description="A column: one problem for each of its values.")
    unit: str | None = None
    weight_unit: str | None = None
    encoding: str | None = Field(None, description="A table's code page, such as cp1250.")
    ignore: list[str] | None = Field(None, description="Columns and keys that change nothing.")
    time_limit: StrictFloat | None = Field(
        None, gt=0, le=LIMITS.job_seconds, description="Seconds; with `by`, for each order."
    )
    seed: int = Field(0, ge=0, lt=2**62)

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.table is None) == (self.boxes is None and self.items is None):
            raise ValueError("give either boxes or a table")
        return self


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


class Job(BaseModel):
    """The state of a job."""

    id: str
    state: Literal["waiting", "running", "done", "cancelled", "failed"]
    best: Summary | None = Field(description="The best result so far, with a `headline` in words.")
    error: str | None


class Error(BaseModel):
    """The cause of a refusal."""

    detail: str
