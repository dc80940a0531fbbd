//! TLS, SASL, and a user with few rights.

use rdkafka::bindings::rd_kafka_AclOperation_t::{
    RD_KAFKA_ACL_OPERATION_READ, RD_KAFKA_ACL_OPERATION_WRITE,
};
use serde_json::Value;

use super::site::{Site, has_problem, ids, put, query};
use crate::support::broker::PrivateBroker;
use crate::support::node::Node;

#[test]
fn tls_and_scram_work_and_no_secret_is_shown() {
    let Some(broker) = PrivateBroker::start(&["--secure"]) else { return };
    let password =
        std::fs::read_to_string(broker.detail("password file")).unwrap().trim().to_owned();
    let trust = format!("ssl.ca.location = '{}'", broker.detail("certificate"));
    let tls = format!("[kafka.properties]\nsecurity.protocol = 'ssl'\n{trust}");
    let scram = |password: &str| {
        let login =
            format!("sasl.username = '{}'\nsasl.password = '{password}'", broker.detail("user"));
        format!("{}\nsasl.mechanism = 'SCRAM-SHA-512'\n{login}", tls.replace("'ssl'", "'sasl_ssl'"))
    };
    for (listener, properties) in [("tls", tls.clone()), ("scram", scram(&password))] {
        let mut site = Site::on(broker.detail(listener), listener);
        site.configure(&properties);
        let mut node =
            Node::spawn(site.serve("a", &[]).env("GRAPHSIEVE_LOG_LEVEL", "debug")).ready();
        site.brokers = broker.address().to_owned();
        let writer = site.writer(&[]);
        writer.send_json("updates", &put("g", "A"));
        assert_eq!(site.reader("acks").next_json()["status"], "ok");
        writer.send_json("queries", &query("q", "A"));
        assert_eq!(ids(&site.reader("results").next_json()), ["g"]);
        assert!(!node.get("/metrics").text().contains(&password));
        node.terminate();
        assert!(!node.log().contains(&password));
    }

    let site = Site::on(broker.detail("scram"), "refused");
    site.configure(&scram("not-the-password"));
    let refusal = site.refusal(&[]);
    assert!(
        refusal.contains("uthentication") && !refusal.contains("not-the-password"),
        "{refusal}"
    );
    site.configure(&scram(&password).replace(&trust, ""));
    assert!(site.refusal(&[]).contains("certificate"));

    a_user_who_may_only_read_and_write(&broker, &scram(&password));
    #[cfg(feature = "oidc")]
    oidc::tokens_are_fetched_and_renewed(&broker, &tls.replace("'ssl'", "'sasl_ssl'"));
}

fn a_user_who_may_only_read_and_write(broker: &PrivateBroker, login: &str) {
    let mut site = Site::on(broker.address(), "restricted");
    site.configure(login);
    site.allow_only(
        broker.detail("user"),
        &[RD_KAFKA_ACL_OPERATION_READ, RD_KAFKA_ACL_OPERATION_WRITE],
    );
    for name in ["queries", "results", "updates", "acks", "collection", "batches", "partials"] {
        site.create_topic(name, 1, &[]);
    }
    site.brokers = broker.detail("scram").to_owned();
    assert!(
        site.refusal(&[]).contains("have it created with 8 partitions and cleanup.policy=compact")
    );

    site.brokers = broker.address().to_owned();
    site.create_topic("graphs", 1, &[("max.message.bytes", "6000")]);
    site.brokers = broker.detail("scram").to_owned();
    let node = site.start("a", &[]);
    assert!(has_problem(&node, "graphs", "unverified") && node.log().contains("DescribeConfigs"));

    // The node learns from the broker's refusals what it may not ask.
    site.brokers = broker.address().to_owned();
    let mut updates: Vec<Value> = (0..500).map(|number| put(&number.to_string(), "A")).collect();
    updates.insert(250, put("large", &"A".repeat(7_000)));
    site.writer(&[]).send_json("updates", &updates.into());
    assert_eq!(site.reader("acks").replies(501)["large"]["error"]["code"], "limit_exceeded");
    assert_eq!(ids(&node.search(&query("q", "A"))).len(), 500);
}

#[cfg(feature = "oidc")]
mod oidc {
    use std::io::{BufRead, BufReader, Read, Write};
    use std::net::{TcpListener, TcpStream};
    use std::sync::Arc;
    use std::sync::atomic::{AtomicUsize, Ordering};
    use std::time::SystemTime;

    use serde_json::json;

    use super::*;
    use crate::support::node::wait_for;

    fn base64(bytes: &[u8]) -> String {
        const DIGITS: &[u8] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_";
        let bit =
            |at: usize| bytes.get(at / 8).map_or(0, |byte| usize::from(byte >> (7 - at % 8) & 1));
        let digit = |start| DIGITS[(start..start + 6).fold(0, |sum, at| sum * 2 + bit(at))] as char;
        (0..bytes.len() * 8).step_by(6).map(digit).collect()
    }

    /// Answers one request for the grant `client_credentials`. True if it gave a token.
    fn grant(stream: &TcpStream) -> Option<bool> {
        let (mut reader, mut head) = (BufReader::new(stream), String::new());
        while reader.read_line(&mut head).ok()? > 2 {}
        let length = head.split_once("Content-Length: ")?.1.lines().next()?.parse().ok()?;
        let mut form = String::new();
        reader.take(length).read_to_string(&mut form).ok()?;
        let now = SystemTime::UNIX_EPOCH.elapsed().unwrap().as_secs();
        let claims = json!({"sub": "node", "iat": now, "exp": now + 10, "scope": form.split_once("scope=")?.1});
        let token =
            format!("{}.{}.", base64(br#"{"alg":"none"}"#), base64(claims.to_string().as_bytes()));
        let is_known = head.contains(&format!("Basic {}", base64(b"node:hunter2")));
        let (status, body) = match is_known {
            true => (200, json!({"access_token": token}).to_string()),
            false => (401, json!({"error": "invalid_client"}).to_string()),
        };
        let head =
            format!("HTTP/1.1 {status} \r\ncontent-type: application/json\r\nconnection: close");
        write!(&*stream, "{head}\r\ncontent-length: {}\r\n\r\n{body}", body.len()).ok()?;
        Some(is_known)
    }

    pub fn tokens_are_fetched_and_renewed(broker: &PrivateBroker, tls: &str) {
        let (endpoint, granted) =
            (TcpListener::bind("127.0.0.1:0").unwrap(), Arc::new(AtomicUsize::new(0)));
        let (address, count) = (endpoint.local_addr().unwrap(), granted.clone());
        std::thread::spawn(move || {
            let tokens = endpoint.incoming().flatten().filter(|stream| grant(stream) == Some(true));
            tokens.for_each(|_| _ = count.fetch_add(1, Ordering::Relaxed));
        });
        let login = |secret: &str| {
            format!(
                "connect_timeout_ms = 8000\n{tls}\nsasl.mechanism = 'OAUTHBEARER'\n\
                 [kafka.properties.sasl.oauthbearer]\nmethod = 'oidc'\nscope = 'graphsieve'\n\
                 client.id = 'node'\nclient.secret = '{secret}'\n\
                 token.endpoint.url = 'http://{address}/token'"
            )
        };
        let mut site = Site::on(broker.detail("scram"), "oidc");
        site.configure(&login("not-the-secret"));
        let refusal = site.refusal(&[]);
        assert!(refusal.contains("token") && !refusal.contains("not-the-secret"), "{refusal}");

        site.configure(&login("hunter2"));
        let node = Node::spawn(site.serve("a", &[]).env("GRAPHSIEVE_LOG_LEVEL", "debug")).ready();
        site.brokers = broker.address().to_owned();
        site.put_and_await_ack("first");
        let at_first = granted.load(Ordering::Relaxed);
        wait_for("new tokens", || (granted.load(Ordering::Relaxed) >= at_first + 5).then_some(()));
        site.put_and_await_ack("second");
        assert_eq!(ids(&node.search(&query("q", "A"))), ["first", "second"]);
        assert!(!node.log().contains("hunter2"));
    }
}
