"""Both clients against a real node and broker, which `clients/test` starts."""

import os
import signal
import time
import unittest
from collections.abc import Iterator
from pathlib import Path

import networkx
from rdkit import Chem

from graphsieve import Client, GraphsieveError, HttpClient, Query, from_networkx, from_rdkit
from graphsieve.kafka import KafkaClient

EXAMPLES = Path(__file__).parents[3] / "examples"
MOLECULES = {
    name: Chem.MolFromSmiles(smiles)
    for smiles, name in map(str.split, (EXAMPLES / "molecules.smi").read_text().splitlines())
}


def http() -> HttpClient:
    return HttpClient(os.environ["GRAPHSIEVE_TEST_URL"])


def kafka(prefix: str | None = None) -> KafkaClient:
    prefix = prefix or os.environ["GRAPHSIEVE_TEST_PREFIX"]
    return KafkaClient(os.environ["GRAPHSIEVE_TEST_BROKERS"], prefix=prefix, in_flight=50)


def clients() -> Iterator[Client]:
    for connect in (http, kafka):
        with connect() as client:
            yield client


class Service(unittest.TestCase):
    @classmethod
    def setUpClass(cls) -> None:
        with http() as client:
            assert client.load(EXAMPLES / "molecules.sdf", strict=True)["loaded"] == len(MOLECULES)

    def test_a_stream_of_rdkit_queries_agrees_with_rdkit(self) -> None:
        patterns = [Chem.MolFromSmarts(text) for text in ("[CX3](=O)[OX2H1]", "c[F,Cl]", "[nH]")]
        patterns += [Chem.MolFromSmiles(text) for text in ("C1=CC=NC=C1", "O=C1CCN1", "C", "[U]")]
        expected = [
            {name for name, molecule in MOLECULES.items() if molecule.HasSubstructMatch(pattern)}
            for pattern in patterns
        ]
        for client in clients():
            results = list(client.search_many({"graph": pattern} for pattern in patterns * 50))
            self.assertEqual([set(result["ids"]) for result in results], expected * 50)
            self.assertEqual([result["id"] for result in results], [str(n + 1) for n in range(350)])

    def test_a_large_result_comes_whole_or_in_pages(self) -> None:
        names = [f"{number:0200}" for number in range(60)]
        for client in clients():
            client.update_many({"op": "put", "id": n, "graph": {"smiles": "[Xe]"}} for n in names)
            whole = client.search({"smiles": "[Xe]"}, mappings=True)
            self.assertEqual((sorted(whole["ids"]), whole["mappings"]), (names, [[0]] * 60))
            pages = list(client.pages({"graph": {"smiles": "[Xe]"}, "limit": 25}))
            self.assertEqual([len(page["ids"]) for page in pages], [25, 25, 10])
            self.assertEqual([name for page in pages for name in page["ids"]], whole["ids"])

    def test_an_update_is_seen_by_the_next_query(self) -> None:
        silanol = networkx.Graph()
        silanol.add_nodes_from([("o", {"label": "O"}), ("si", {"label": "Si"})])
        silanol.add_edge("si", "o", label=1)
        name = "a/b ?é%"
        for client in clients():
            client.put(name, silanol)
            found = client.search({"smarts": "[Si]O"}, mappings=True)
            self.assertEqual((found["ids"], found["mappings"]), ([name], [[1, 0]]))
            with http() as reader:
                self.assertIsNotNone(reader.get(name))
                client.delete(name)
                self.assertIsNone(reader.get(name))
            self.assertEqual(client.search(silanol)["count"], 0)

    def test_a_refusal_is_raised_alone_and_yielded_in_a_stream(self) -> None:
        bad: Query = {"id": "same", "graph": {"vertices": ["C"], "edges": [[0, 9]]}}
        good: Query = {"id": "same", "graph": {"smiles": "c1ccsc1"}}
        for client in clients():
            with self.assertRaisesRegex(GraphsieveError, "invalid_graph: .*vertex 9"):
                client.ask(bad)
            statuses = [result["status"] for result in client.search_many([good, bad, good])]
            self.assertEqual(statuses, ["ok", "error", "ok"])
            [ack] = client.update_many([{"op": "put", "id": 5, "graph": {"smiles": "C("}}])
            self.assertEqual((ack["id"], ack["error"]["code"]), ("5", "invalid_graph"))

    def test_kafka_clients_do_not_take_each_others_replies(self) -> None:
        with kafka() as first, kafka() as second:
            self.assertEqual(first.search({"smiles": "C"}, id="q")["count"], 60)
            self.assertEqual(second.search({"smiles": "[U]"}, id="q")["count"], 0)

    def test_kafka_names_a_wrong_prefix_and_an_oversized_record(self) -> None:
        with self.assertRaisesRegex(GraphsieveError, "topic prefix"):
            kafka("no-such-service")
        with kafka() as client, self.assertRaisesRegex(GraphsieveError, "limit_exceeded"):
            client.search({"smiles": "C" * (18 << 20)})

    def test_a_delivery_timeout_is_no_refusal(self) -> None:
        brokers, prefix = (os.environ[f"GRAPHSIEVE_TEST_{name}"] for name in ("BROKERS", "PREFIX"))
        broker, config = int(os.environ["GRAPHSIEVE_TEST_BROKER_PID"]), {"message.timeout.ms": 1000}
        with KafkaClient(brokers, prefix=prefix, config=config, timeout=6) as client:
            os.kill(broker, signal.SIGSTOP)
            try:
                with self.assertRaisesRegex(TimeoutError, "may have been applied.*timed out"):
                    client.delete("in doubt")
            finally:
                os.kill(broker, signal.SIGCONT)

    def test_http_outlives_an_idle_connection(self) -> None:
        with http() as client:
            before = client.stats()["graphs"]
            time.sleep(6)  # The service keeps an idle connection for five seconds.
            self.assertEqual(client.stats()["graphs"], before)


class Conversions(unittest.TestCase):
    def test_networkx_attributes_become_labels(self) -> None:
        graph = networkx.MultiDiGraph()
        graph.add_nodes_from([("x", {"kind": None}), ("y", {"kind": {"B", "A"}}), "z"])
        graph.add_edges_from([("y", "x", {"label": 2}), ("y", "x")])
        expected = {"vertices": [None, ["A", "B"], ""], "edges": [[1, 0, 2], [1, 0]]}
        self.assertEqual(from_networkx(graph, vertex_label="kind"), expected)

    def test_rdkit_atoms_keep_their_order(self) -> None:
        molecule = Chem.MolFromSmiles("OCN")
        self.assertEqual(from_rdkit(molecule), {"smiles": "OCN"})
        sent = from_rdkit(Chem.RenumberAtoms(molecule, [0, 2, 1]))
        atoms = Chem.MolFromMolBlock(sent["molfile"]).GetAtoms()
        self.assertEqual([atom.GetSymbol() for atom in atoms], ["O", "N", "C"])
