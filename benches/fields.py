#!/usr/bin/env python3
"""Measures filters and orders on moses, in a service with one thread, over HTTP.

Each molecule is given a seeded `price` from 0 to 1,000, and one of twenty `vendor`s.
The first run of a query makes the columns that it needs, and is reported apart.
"""

import json
import random
import signal
import statistics
import tempfile
import time
from pathlib import Path
from typing import Any

import common
from service import Service, call, encode, require, serving

RUNS = 15
AMIDE = {"graph": {"smarts": "[CX3](=O)[NX3;H1][CX4]"}}
QUERIES: dict[str, dict[str, Any]] = {
    "a stored number": {"where": "price < 10"},
    "a stored text": {"where": "vendor = 'v7'"},
    "a computed number": {"where": "_mw < 300"},
    "all three": {"where": "price < 500 AND vendor IN ('v1', 'v2') AND _mw < 300"},
    "an amide SMARTS": AMIDE,
    "the same among the 1% cheapest": AMIDE | {"where": "price < 10"},
    "its ten cheapest": AMIDE | {"order_by": "price", "limit": 10},
    "its count by vendor": AMIDE | {"group_by": "vendor"},
}


def write_table(path: Path) -> int:
    """Returns how many molecules cost less than 10."""
    rng, cheap = random.Random(1), 0
    with path.open("w") as table:
        table.write("smiles,id,price,vendor\n")
        for smiles, name in common.read_lines(
            common.data() / "collections/moses.smi.gz"
        ):
            cents = rng.randrange(100_000)
            cheap += cents < 1_000
            table.write(f"{smiles},{name},{cents / 100},v{rng.randrange(20)}\n")
    return cheap


def measure(service: Service, query: dict[str, Any]) -> tuple[int, list[float]]:
    """The query's count, and the time of each run."""
    connection, times = service.connect(), []
    body = encode({"limit": 0, "timeout_ms": 600_000} | query)
    for _ in range(1 + RUNS):
        start = time.perf_counter()
        result = json.loads(call(connection, "POST", "/v1/search", body))
        times.append(time.perf_counter() - start)
        require(result["status"] == "ok", f"{query}: {result}")
    return result["count"], times


def main() -> None:
    args = common.arguments(__doc__).parse_args()
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder, "moses.csv")
        cheap = write_table(table)
        words = ["--load", str(table), "--threads", "1"]
        with serving(args.binary, *words, stop=signal.SIGKILL) as service:
            results = {name: measure(service, it) for name, it in QUERIES.items()}
    require(results["a stored number"][0] == cheap, "a count is wrong")
    rows = (
        (name, f"{count:,}", *map(common.seconds, (first, statistics.median(later))))
        for name, (count, (first, *later)) in results.items()
    )
    print(f"On {common.machine()}\n")
    common.print_table(["query", "matches", "first run", "median"], rows)


if __name__ == "__main__":
    main()
