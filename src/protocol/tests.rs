//! Messages through both encodings.

use serde_json::{Value, json};

use super::decode::Decoded;
use super::*;
use crate::graph::Limits;

const ENCODINGS: [Encoding; 2] = [Encoding::Json, Encoding::MessagePack];

fn requests(record: &[u8]) -> Result<Decoded<Request>, Failure> {
    decode(record, Encoding::detect(record), &Limits::default())
}

fn checked(message: &Value, encoding: Encoding) -> Result<Request, Refusal> {
    let request = requests(&encoding.encode(message))?.messages.remove(0)?;
    let refuse = |error: Failure| Refusal { id: request.id.clone(), ..error.into() };
    request.check().map_err(refuse).map(|()| request.clone())
}

fn vertex() -> Value {
    json!({"vertices": ["A"]})
}

#[test]
fn every_field_of_every_kind_survives_both_encodings() {
    let messages = [
        json!({"id": "q", "kind": "subgraph", "graph": {"smarts": "C"}, "induced": true,
               "missing_edges": 1, "limit": 0, "after": "0:g", "mappings": true, "timeout_ms": 5,
               "reply_to": "graphsieve.results.mine"}),
        json!({"kind": "supergraph", "graph": vertex()}),
        json!({"kind": "exact", "graph": vertex()}),
        json!({"kind": "similar", "graph": vertex(), "max_distance": 2, "nearest": 3}),
        json!({"kind": "mine", "min_support": "5%", "max_edges": 4, "closed": true,
               "supporting_ids": false}),
        json!({"kind": "reach", "network": "n", "from": "a", "to": "b"}),
        json!({"kind": "distance", "from": "a", "to": "b"}),
        json!({"kind": "path", "from": "a", "to": "b"}),
        json!({"kind": "pattern", "pattern": {"types": ["A", "B"], "links": [[0, 1, 2]]}}),
    ];
    for encoding in ENCODINGS {
        for message in &messages {
            assert_eq!(&json!(checked(message, encoding).unwrap()), message);
        }
    }
}

#[test]
fn a_refusal_names_the_cause_and_keeps_the_id() {
    let deep = (0..40).fold(json!("A"), |inner, _| json!([inner]));
    let cases = [
        (json!({"graph": vertex(), "limt": 1}), "unknown field `limt`"),
        (json!({"smiles": "C"}), "belongs inside `graph`"),
        (json!({"graph": {"vertexes": []}}), "vertexes"),
        (json!({"graph": vertex(), "limit": -1}), "field `limit`"),
        (json!({"graph": vertex(), "limit": "5"}), "expected a whole number"),
        (json!({"graph": vertex(), "kind": "nearest"}), "`nearest`"),
        (json!({"graph": vertex(), "kind": 2}), "field `kind`"),
        (json!({"graph": vertex(), "nearest": 1}), "`nearest` does not belong to kind subgraph"),
        (json!({"graph": vertex(), "kind": "similar"}), "`max_distance`, `nearest` or both"),
        (json!({"graph": vertex(), "kind": "similar", "nearest": 0}), "at least 1"),
        (json!({"kind": "mine", "min_support": 0.05}), "5%"),
        (json!({"kind": "path", "from": 1}), "needs the field `to`"),
        (json!({}), "needs the field `graph`"),
        (json!({"graph": {"vertices": deep}}), "limits.nesting_depth"),
    ];
    for (mut message, complaint) in cases {
        message["id"] = json!(7);
        for encoding in ENCODINGS {
            let refusal = checked(&message, encoding).unwrap_err();
            assert!(refusal.error.message.contains(complaint), "{message}: {refusal:?}");
            assert_eq!(refusal.id.as_deref(), Some("7"));
        }
    }
}

#[test]
fn one_bad_message_does_not_spoil_its_array() {
    let record = json!([{"graph": vertex()}, 5, {"id": "x".repeat(257)}, {"graph": vertex()}]);
    for encoding in ENCODINGS {
        let decoded = requests(&encoding.encode(&record)).unwrap();
        let accepted: Vec<_> = decoded.messages.iter().map(Result::is_ok).collect();
        assert_eq!((decoded.is_array, accepted), (true, vec![true, false, false, true]));
    }
}

#[test]
fn a_malformed_record_is_refused_as_a_whole() {
    let too_many = json!(vec![json!({}); 131_073]);
    let cases: [(&[u8], &str); 9] = [
        (b"", "empty"),
        (b"{\"id\": ", "not valid JSON"),
        (b"{} {}", "trailing"),
        (b"\x80\x80", "trailing"),
        (b"\xdd\xff\xff\xff\xff", "ends in the middle"),
        (b"\x91\xc1", "0xc1"),
        (&vec![b' '; (16 << 20) + 1], "limits.request_bytes"),
        (&Encoding::Json.encode(&too_many), "131073 messages"),
        (&Encoding::MessagePack.encode(&too_many), "131073 messages"),
    ];
    for (record, complaint) in cases {
        let failure = requests(record).unwrap_err();
        assert!(failure.message.contains(complaint), "{complaint}: {failure}");
    }
}

#[test]
fn nesting_without_end_is_a_limit_and_not_a_stack_overflow() {
    let json = ["{\"graph\":", &"[".repeat(300_000), &"]".repeat(300_000), "}"].concat();
    let packed = [&b"\x81\xa5graph"[..], &[0x91; 300_000], b"\xc0"].concat();
    let bare = [&[0x91; 300_000][..], b"\xc0"].concat();
    for record in [json.as_bytes(), &packed, &bare, "[".repeat(300_000).as_bytes()] {
        let failure = requests(record)
            .and_then(|mut decoded| decoded.messages.remove(0).map_err(|refusal| refusal.error));
        assert!(failure.unwrap_err().message.contains("limits.nesting_depth"));
    }
}

#[test]
fn no_mutation_of_a_record_panics() {
    let mut rng = fastrand::Rng::with_seed(11);
    let message = json!([{"id": 1, "graph": {"vertices": ["A", ["B"], null], "edges": [[0, 1]]}}]);
    let mut refused = 0;
    for encoding in ENCODINGS.repeat(2_000) {
        let mut record = encoding.encode(&message);
        let position = rng.usize(..record.len());
        record[position] = rng.u8(..);
        refused += usize::from(requests(&record).is_err());
    }
    assert!((1_000..4_000).contains(&refused), "{refused}");
}

#[test]
fn an_update_needs_the_fields_of_its_op() {
    let record = json!([
        {"op": "put", "id": 1, "graph": vertex()},
        {"op": "delete", "id": 2},
        {"op": "put", "id": 3},
        {"op": "delete", "id": 4, "graph": vertex()},
        {"op": "upsert", "id": 5},
        {"op": "delete"},
    ]);
    for encoding in ENCODINGS {
        let decoded = decode::<Update>(&encoding.encode(&record), encoding, &Limits::default());
        let spell = |message: Result<Update, Refusal>| match message {
            Ok(update) => json!(update),
            Err(refusal) => json!([refusal.id, refusal.op]),
        };
        let outcomes: Vec<_> = decoded.unwrap().messages.into_iter().map(spell).collect();
        let expected = json!([
            {"op": "put", "id": "1", "graph": vertex()}, {"op": "delete", "id": "2"},
            ["3", "put"], ["4", "delete"], ["5", null], [null, "delete"],
        ]);
        assert_eq!(json!(outcomes), expected);
    }
}

#[test]
fn the_copying_writer_agrees_with_serde_on_every_field() {
    let everything = json!({
        "id": "q\"", "status": "partial", "count": 2, "ids": ["a\\", "b"], "distances": [0, 1],
        "scores": [1.0, 0.5], "differences": [[], ["stereo", "salt"]],
        "mappings": [[0, null], [1, 2]], "patterns": [{"id": "p1", "support": 2, "graph": vertex()}],
        "records": [{"a": null}, {"_graph": vertex()}], "groups": [{"value": 1.5, "count": 2}],
        "reachable": false, "distance": null, "path": null, "rows": [["a"]], "next": "1:b",
        "undecided": 3, "missing_shards": [4], "warnings": ["w"], "part": 0, "parts": 1,
        "error": {"code": "not_found", "message": "m"},
        "source": {"topic": "t", "partition": 1, "offset": 2},
    });
    let schema = json!(<Response as utoipa::PartialSchema>::schema());
    let names = |object: &Value| object.as_object().unwrap().keys().cloned().collect::<Vec<_>>();
    assert_eq!(names(&everything), names(&schema["properties"]));
    for message in [everything, json!({"id": null, "status": "ok", "ids": []})] {
        let response: Response = serde_json::from_value(message.clone()).unwrap();
        assert_eq!(response.encode(Encoding::Json), serde_json::to_vec(&response).unwrap());
        for encoding in ENCODINGS {
            assert_eq!(encoding.decode::<Value>(&response.encode(encoding)).unwrap(), message);
        }
    }
}

#[test]
fn parts_fit_their_bound_and_join_to_the_whole() {
    let response = Response {
        id: Some("q".into()),
        count: Some(1_000),
        ids: Some((0..1_000).map(|number| "x".repeat(number / 10)).collect()),
        distances: Some((0..1_000).collect()),
        mappings: Some((0..1_000).map(|number| vec![Some(number)]).collect()),
        next: Some("9:x".into()),
        ..Response::default()
    };
    for encoding in ENCODINGS {
        assert_eq!(response.encode_parts(encoding, 1 << 20), [response.encode(encoding)]);
        let records = response.encode_parts(encoding, 2_000);
        assert!(records.iter().all(|record| record.len() <= 2_000));
        let mut parts: Vec<Response> =
            records.iter().map(|record| encoding.decode(record).unwrap()).collect();
        let total = Some(parts.len() as u32);
        assert!(parts.iter().zip(0..).all(|(part, n)| (part.part, part.parts) == (Some(n), total)));
        parts.reverse();
        assert_eq!(json!(Response::join(parts)), json!(response));
    }
}
