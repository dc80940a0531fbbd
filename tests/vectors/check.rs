//! The service's side of the wire vectors. `protocol` includes this, as its types are private.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::decode::Message;
use super::{Ack, Encoding, Request, Response, Update, decode};
use crate::graph::Limits;

#[derive(Deserialize)]
struct Vector {
    name: String,
    topic: String,
    request: Value,
    request_msgpack: String,
    reply: Value,
    reply_msgpack: Vec<String>,
}

fn vectors() -> Vec<Vector> {
    serde_json::from_str(include_str!("wire.json")).unwrap()
}

fn bytes(hex: &str) -> Vec<u8> {
    (0..hex.len()).step_by(2).map(|at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap()).collect()
}

fn understood<M: Message + Serialize>(record: &[u8]) -> Value {
    let decoded = decode::<M>(record, Encoding::detect(record), &Limits::default());
    json!(decoded.unwrap().messages.remove(0).unwrap())
}

#[test]
fn requests_are_understood_in_both_encodings() {
    for Vector { name, topic, mut request, request_msgpack, .. } in vectors() {
        for record in [request.to_string().into_bytes(), bytes(&request_msgpack)] {
            if topic == "updates" {
                assert_eq!(understood::<Update>(&record), request, "{name}");
            } else {
                request.as_object_mut().unwrap().entry("kind").or_insert(json!("subgraph"));
                assert_eq!(understood::<Request>(&record), request, "{name}");
            }
        }
    }
}

#[test]
fn replies_encode_to_the_same_bytes() {
    let packed = Encoding::MessagePack;
    for Vector { name, topic, reply, reply_msgpack, .. } in vectors() {
        let records: Vec<_> = reply_msgpack.iter().map(|record| bytes(record)).collect();
        if topic == "updates" {
            assert_eq!(records, [packed.encode(&Ack::deserialize(&reply).unwrap())], "{name}");
            continue;
        }
        let parts: Vec<Response> = records.iter().map(|one| packed.decode(one).unwrap()).collect();
        let again: Vec<_> = parts.iter().map(|part| part.encode(packed)).collect();
        assert_eq!(again, records, "{name}");
        let whole = Response::join(parts).encode(Encoding::Json);
        assert_eq!(serde_json::from_slice::<Value>(&whole).unwrap(), reply, "{name}");
    }
}
