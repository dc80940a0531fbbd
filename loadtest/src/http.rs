//! Requests over HTTP. When every connection is busy they queue here, and the wait counts.

use std::sync::mpsc::{self, Sender};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use ureq::Agent;

use crate::options::Options;
use crate::transport::{Arrival, Message, Reply, Status, Ticket, Transport};

const MOST_REPLY_BYTES: u64 = 1 << 30;

pub struct Http {
    queue: Sender<(Ticket, Message)>,
}

struct Connection {
    agent: Agent,
    url: String,
    content_type: &'static str,
    token: Option<String>,
}

/// A client that goes straight to the address that it is given.
pub fn agent(timeout: Duration) -> Agent {
    let config = Agent::config_builder().proxy(None).max_redirects(0);
    config.http_status_as_error(false).timeout_global(Some(timeout)).build().into()
}

impl Http {
    pub fn start(url: &str, options: &Options, arrivals: &Sender<Arrival>) -> Self {
        let (queue, jobs) = mpsc::channel();
        let jobs = Arc::new(Mutex::new(jobs));
        for _ in 0..options.connections {
            let (jobs, arrivals) = (Arc::clone(&jobs), arrivals.clone());
            let connection = Connection {
                agent: agent(Duration::from_secs(options.lost_seconds)),
                url: url.to_owned(),
                content_type: options.encoding.content_type(),
                token: options.token.clone(),
            };
            std::thread::spawn(move || {
                let next = || jobs.lock().ok()?.recv().ok();
                while let Some((ticket, message)) = next() {
                    let reply = match connection.exchange(&message) {
                        Err(ureq::Error::Timeout(_)) => continue,
                        outcome => outcome.unwrap_or_else(Reply::failure),
                    };
                    if arrivals.send(Arrival::now(ticket, reply)).is_err() {
                        break;
                    }
                }
            });
        }
        Self { queue }
    }
}

impl Transport for Http {
    fn send(&mut self, ticket: Ticket, message: Message) {
        // The connections outlive the queue, and a request that none takes would count as lost.
        let _ = self.queue.send((ticket, message));
    }
}

impl Connection {
    fn exchange(&self, message: &Message) -> Result<Reply, ureq::Error> {
        let route = if message.updates.is_some() { "updates" } else { "search" };
        let mut request = self.agent.post(format!("{}/v1/{route}", self.url));
        if let Some(token) = &self.token {
            request = request.header("authorization", format!("Bearer {token}"));
        }
        let mut response = request.content_type(self.content_type).send(&message.body[..])?;
        let body = response.body_mut().with_config().limit(MOST_REPLY_BYTES).read_to_vec()?;
        let reply = Reply::decode(&body);
        Ok(match response.status().as_u16() {
            200 => reply,
            429 => Reply { status: Status::Refused, ..reply },
            code => Reply::failure(format!("HTTP {code}: {}", reply.complaint())),
        })
    }
}
