"""Client for the graphsieve graph query service. The Kafka client is in `graphsieve.kafka`."""

from graphsieve._client import Client
from graphsieve._graphs import from_networkx, from_rdkit
from graphsieve._http import HttpClient
from graphsieve._messages import (
    Ack,
    Graph,
    GraphsieveError,
    LoadReport,
    Query,
    Result,
    Update,
)

__all__ = [
    "Ack",
    "Client",
    "Graph",
    "GraphsieveError",
    "HttpClient",
    "LoadReport",
    "Query",
    "Result",
    "Update",
    "from_networkx",
    "from_rdkit",
]
