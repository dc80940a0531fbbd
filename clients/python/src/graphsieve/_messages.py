"""The messages of the service, as plain dictionaries."""

from collections.abc import Sequence
from typing import Any, Literal, NotRequired, Protocol, Required, TypeAlias, TypedDict

Label: TypeAlias = str | int | Sequence[str | int] | None
Status: TypeAlias = Literal["ok", "partial", "error"]
Kind: TypeAlias = Literal[
    "subgraph", "supergraph", "exact", "similar", "mine", "reach", "distance", "path", "pattern"
]


class Graph(TypedDict, total=False):
    """`vertices` with `edges`, or one of the text forms."""

    vertices: Sequence[Label]
    edges: Sequence[Sequence[Label]]
    smiles: str
    smarts: str
    molfile: str
    line: str


class NetworkxGraph(Protocol):
    @property
    def nodes(self) -> Any: ...
    @property
    def edges(self) -> Any: ...


class RdkitMolecule(Protocol):
    def GetAtoms(self) -> Any: ...
    def GetBonds(self) -> Any: ...


AnyGraph: TypeAlias = Graph | NetworkxGraph | RdkitMolecule


class Options(TypedDict, total=False):
    """The fields of a query about a graph."""

    id: str | int
    kind: Kind
    induced: bool
    missing_edges: int
    max_distance: int
    nearest: int
    limit: int
    after: str
    mappings: bool
    timeout_ms: int


class NetworkPattern(TypedDict):
    types: Sequence[str]
    links: Sequence[Sequence[int]]


_From = TypedDict("_From", {"from": str | int}, total=False)


class Query(Options, _From, total=False):
    graph: AnyGraph
    min_support: int | str
    max_edges: int
    closed: bool
    supporting_ids: bool
    network: str
    to: str | int
    pattern: NetworkPattern


class Update(TypedDict, total=False):
    op: Required[Literal["put", "delete"]]
    id: Required[str | int]
    graph: AnyGraph


class Failure(TypedDict):
    code: str
    message: str


class FrequentPattern(TypedDict, total=False):
    id: Required[str]
    support: Required[int]
    graph: Required[Graph]
    ids: list[str]


class Result(TypedDict, total=False):
    """Complete only if `status` is `ok`. The other fields depend on the kind of query."""

    id: Required[str | None]
    status: Required[Status]
    count: int
    ids: list[str]
    distances: list[int]
    mappings: list[list[int | None]]
    patterns: list[FrequentPattern]
    reachable: bool
    distance: int | None
    path: list[str] | None
    rows: list[list[str]]
    next: str
    undecided: int
    missing_shards: list[int]
    warnings: list[str]
    error: Failure


class Ack(TypedDict, total=False):
    id: Required[str | None]
    op: Required[str | None]
    status: Required[Status]
    error: Failure


class LoadReport(TypedDict):
    loaded: int
    new: NotRequired[int]
    replaced: NotRequired[int]
    skipped: int
    warnings: list[str]


class GraphsieveError(Exception):
    """A refusal. `code` is for programs: `invalid_graph`, `overloaded` and so on."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message

    def __str__(self) -> str:
        return f"{self.code}: {self.message}"
