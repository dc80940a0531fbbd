use std::io::{Read, Write};
use std::net::{Shutdown, TcpStream};

use serde_json::{Value, json};

use super::{JSON, assert_refused, edge, example};
use crate::support::node::Node;

#[test]
fn a_graph_is_put_found_replaced_and_deleted() {
    let node = Node::start(&[]);
    assert_eq!(node.put("g", &edge("A", "B")), json!({"id": "g", "op": "put", "status": "ok"}));
    assert_eq!(node.get("/v1/graphs/g").json(), edge("A", "B"));
    let found = node.search(&json!({"id": "q", "graph": edge("B", "A")}));
    assert_eq!(found, json!({"id": "q", "status": "ok", "count": 1, "ids": ["g"]}));

    node.put("g", &edge("A", "C"));
    let refused = node.put("g", &json!({"vertices": ["A"], "edges": [[0, 9]]}));
    assert_eq!((&refused["id"], &refused["error"]["code"]), (&json!("g"), &json!("invalid_graph")));
    assert_eq!(node.get("/v1/graphs/g").json(), edge("A", "C"));
    assert_eq!(node.search(&json!({"graph": edge("B", "A")}))["count"], 0);
    assert_eq!(node.stats()["graphs"], 1);

    assert_eq!(node.delete("g"), json!({"id": "g", "op": "delete", "status": "ok"}));
    assert_refused(&node.get("/v1/graphs/g"), 404, "not_found", "\"g\"");
    assert_eq!(node.stats()["graphs"], 0);
}

#[test]
fn an_id_may_hold_any_text() {
    let node = Node::start(&[]);
    for (path, id) in
        [("a%2Fb%20%23+%25", "a/b #+%"), ("x/y", "x/y"), ("%C3%A9%0A", "é\n"), ("%2541", "%41")]
    {
        assert_eq!(node.put(path, &edge("A", "B"))["id"], id);
        assert_eq!(node.get(&format!("/v1/graphs/{path}")).status, 200);
    }
    assert_refused(&node.get("/v1/graphs/%FF"), 400, "invalid_request", "UTF-8");
}

#[test]
fn a_long_array_is_answered_in_order_in_either_encoding_despite_bad_members() {
    let node = Node::start(&["--load", &example("graphs.jsonl")]);
    let query = |number: usize| match number % 100 {
        7 => json!({"id": number.to_string(), "graf": {}}),
        _ => json!({"id": number.to_string(), "graph": {"vertices": ["entry"]}, "limit": 1}),
    };
    let queries: Value = (0..700).map(query).collect();
    let results = node.search(&queries);
    assert_eq!(results.as_array().unwrap().len(), 700);
    for (number, result) in results.as_array().unwrap().iter().enumerate() {
        assert_eq!(result["id"], number.to_string());
        assert_eq!(result["count"], if number % 100 == 7 { Value::Null } else { json!(16) });
    }
    assert_eq!(node.search(&json!([])), json!([]));

    let packed = [("content-type", "application/msgpack")];
    let reply = node.send("POST", "/v1/search", &packed, &rmp_serde::to_vec(&queries).unwrap());
    assert_eq!(reply.headers["content-type"], "application/msgpack");
    assert_eq!(rmp_serde::from_slice::<Value>(&reply.body).unwrap(), results);
    let refusal = node.send("POST", "/v1/search", &packed, &[0xc1]);
    assert_eq!(rmp_serde::from_slice::<Value>(&refusal.body).unwrap()["status"], "error");
}

#[test]
fn an_array_of_updates_applies_in_order() {
    let node = Node::start(&[]);
    let updates = json!([
        {"op": "put", "id": "a", "graph": edge("A", "B")},
        {"op": "put", "id": "b"},
        {"op": "put", "id": 3, "graph": edge("A", "B")},
        {"op": "delete", "id": "a"},
    ]);
    let acks = node.post("/v1/updates", &updates).json();
    let statuses: Vec<_> = acks.as_array().unwrap().iter().map(|ack| &ack["status"]).collect();
    assert_eq!(statuses, ["ok", "error", "ok", "ok"]);
    assert_eq!(node.search(&json!({"graph": edge("A", "B")}))["ids"], json!(["3"]));
}

#[test]
fn every_mistake_gets_json_that_names_it() {
    let node = Node::start(&[]);
    assert_refused(&node.get("/v2/search"), 404, "not_found", "/v2/search");
    assert_refused(&node.get("/v1/search"), 405, "invalid_request", "POST");
    assert_refused(&node.send("POST", "/v1/search", &[JSON], b"{"), 400, "invalid_request", "JSON");
    assert_refused(&node.post("/v1/search", &json!({"limt": 1})), 400, "invalid_request", "limt");
    assert_refused(&node.get("/v1/graphs?format=xls"), 400, "invalid_request", "gspan");
    assert_refused(&node.get("/v1/graphs?fromat=line"), 400, "invalid_request", "fromat");
    assert_refused(&node.send("POST", "/v1/graphs", &[], b""), 400, "invalid_graph", "record");
    node.put("g", &edge("A", "B"));
    assert_refused(&node.get("/v1/graphs?format=sdf"), 400, "invalid_request", "sdf");
}

#[test]
fn a_bulk_load_takes_gzip_as_curl_sends_it_and_reports_bad_records() {
    let node = Node::start(&[]);
    let file = b"CCO ethanol\nC1CC broken\nc1ccccc1O phenol\n";
    let mut zipped = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    zipped.write_all(file).unwrap();
    let form = [("content-type", "application/x-www-form-urlencoded")];
    let report =
        node.send("POST", "/v1/graphs?format=smiles", &form, &zipped.finish().unwrap()).json();
    assert_eq!((&report["loaded"], &report["skipped"]), (&json!(2), &json!(1)), "{report}");
    assert!(report["warnings"][0].as_str().unwrap().contains("line 2"), "{report}");
    assert_eq!(node.get("/v1/graphs/phenol").json(), json!({"smiles": "c1ccccc1O"}));
    assert_eq!(node.stats()["contents"], "molecules");

    let strict = node.send("POST", "/v1/graphs?format=smiles&strict=true", &[], file);
    assert_refused(&strict, 400, "invalid_graph", "line 2");
}

#[test]
fn half_a_record_of_a_broken_upload_is_not_stored() {
    let node = Node::start(&[]);
    let mut socket = TcpStream::connect(node.url.trim_start_matches("http://")).unwrap();
    let head =
        "POST /v1/graphs?format=smiles HTTP/1.1\r\nhost: localhost\r\ncontent-length: 99\r\n\r\n";
    socket.write_all(format!("{head}CCCC").as_bytes()).unwrap();
    socket.shutdown(Shutdown::Write).unwrap();
    let mut reply = String::new();
    socket.read_to_string(&mut reply).ok();
    assert!(!reply.contains("200 OK"), "{reply}");
    assert_eq!(node.stats()["graphs"], 0);
}

#[test]
fn a_network_is_served_under_its_name() {
    let folder = tempfile::tempdir().unwrap();
    let edges = folder.path().join("edges.txt");
    std::fs::write(&edges, "1 2\n2 3\n").unwrap();
    let (data, network) = (folder.path().join("db"), format!("roads={}", edges.display()));
    let node = Node::start(&["--data", data.to_str().unwrap(), "--network", &network]);
    let query = json!({"kind": "distance", "network": "roads", "from": "1", "to": "3"});
    assert_eq!(node.search(&query)["distance"], 2);
    assert!(node.stats()["networks"]["roads"].is_object());
}

#[test]
fn the_openapi_document_lists_routes_that_exist_and_has_no_loose_reference() {
    let node = Node::start(&[]);
    node.put("id", &edge("A", "B"));
    let reply = node.get("/openapi.json");
    let document = reply.json();
    for path in ["/v1/search", "/v1/graphs", "/v1/graphs/{id}", "/v1/stats", "/healthz", "/metrics"]
    {
        assert!(document["paths"][path].is_object(), "{path}");
    }
    for (path, operations) in document["paths"].as_object().unwrap() {
        for method in operations.as_object().unwrap().keys().filter(|method| *method != "delete") {
            let reply = node.send(&method.to_uppercase(), &path.replace("{id}", "id"), &[], b"");
            assert!(matches!(reply.status, 200 | 400), "{method} {path}: {}", reply.text());
        }
    }
    for reference in reply.text().split("\"$ref\":\"#").skip(1) {
        let pointer = reference.split('"').next().unwrap();
        assert!(document.pointer(pointer).is_some(), "{pointer}");
    }
}
