//! TLS and SASL/SCRAM.

use super::site::{Site, ids, put, query};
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
}
