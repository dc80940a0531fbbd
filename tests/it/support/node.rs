//! A running `graphsieve serve` on a free loopback port, killed when it is dropped.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use serde_json::Value;

/// Long enough for a loaded machine. Nothing waits this long unless the test is failing.
const PATIENCE: Duration = Duration::from_secs(120);

pub struct Node {
    /// `http://127.0.0.1:PORT`
    pub url: String,
    child: Child,
    log: Arc<Mutex<String>>,
    log_reader: Option<JoinHandle<()>>,
    client: Client,
}

/// Calls a node's routes. A clone can go to another thread and outlive the node.
#[derive(Clone)]
pub struct Client {
    url: String,
    agent: ureq::Agent,
}

#[derive(Debug)]
pub struct Reply {
    pub status: u16,
    pub headers: ureq::http::HeaderMap,
    pub body: Vec<u8>,
}

impl Reply {
    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.body).into_owned()
    }

    pub fn json(&self) -> Value {
        serde_json::from_slice(&self.body).unwrap_or_else(|_| panic!("not JSON: {}", self.text()))
    }
}

/// `graphsieve serve` on a free port, for [`Node::spawn`].
pub fn serve(arguments: &[&str]) -> Command {
    let mut command = super::graphsieve();
    command.args(["serve", "--listen", "127.0.0.1:0"]).args(arguments);
    command
}

/// Polls until `probe` gives something.
pub fn wait_for<T>(what: &str, mut probe: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(found) = probe() {
            return found;
        }
        assert!(start.elapsed() < PATIENCE, "waited too long for {what}");
        std::thread::sleep(Duration::from_millis(5) + start.elapsed() / 50);
    }
}

impl Node {
    /// Starts `serve` with these arguments, and waits until it is ready.
    pub fn start(arguments: &[&str]) -> Self {
        Self::spawn(&mut serve(arguments)).ready()
    }

    /// Runs a command made by [`serve`], and waits only until it listens.
    pub fn spawn(command: &mut Command) -> Self {
        let mut child = command.stdin(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
        let stderr = BufReader::new(child.stderr.take().unwrap());
        let log = Arc::new(Mutex::new(String::new()));
        let sink = Arc::clone(&log);
        let log_reader = Some(std::thread::spawn(move || {
            for line in stderr.lines().map_while(Result::ok) {
                *sink.lock().unwrap() += &(line + "\n");
            }
        }));
        let mut node = Self { url: String::new(), child, log, log_reader, client: Client::new("") };
        node.url = wait_for("the node to listen", || {
            let url = listening_url(&node.log());
            assert!(url.is_some() || node.is_running(), "the node ended");
            url
        });
        node.client = Client::new(&node.url);
        node
    }

    /// Waits until `/readyz` says so.
    pub fn ready(mut self) -> Self {
        self.wait_until_ready();
        self
    }

    pub fn wait_until_ready(&mut self) {
        wait_for("the node to be ready", || {
            assert!(self.is_running(), "the node ended");
            self.try_send("GET", "/readyz", &[], &[]).ok().filter(|reply| reply.status == 200)
        });
    }

    pub fn is_running(&mut self) -> bool {
        self.child.try_wait().unwrap().is_none()
    }

    /// Standard error so far.
    pub fn log(&self) -> String {
        self.log.lock().unwrap().clone()
    }

    pub fn pid(&self) -> u32 {
        self.child.id()
    }

    pub fn client(&self) -> Client {
        self.client.clone()
    }

    /// Sends one of libc's signals.
    pub fn signal(&mut self, signal: i32) {
        assert!(self.is_running(), "the node ended");
        // SAFETY: `kill` takes no pointer, and the id is still our child's, as it is not yet reaped.
        assert_eq!(unsafe { libc::kill(self.pid() as libc::pid_t, signal) }, 0);
        if signal == libc::SIGSTOP {
            // `kill` returns at once. On a busy machine, the node's threads may run on for a while.
            let mut status = 0;
            // SAFETY: `status` is valid for the call to write to.
            unsafe { libc::waitpid(self.pid() as libc::pid_t, &raw mut status, libc::WUNTRACED) };
            assert!(libc::WIFSTOPPED(status), "the node ended");
        }
    }

    /// Waits for the process to end. Its log is then complete.
    pub fn wait(&mut self) -> ExitStatus {
        let status = wait_for("the node to end", || self.child.try_wait().unwrap());
        if let Some(reader) = self.log_reader.take() {
            reader.join().unwrap();
        }
        status
    }

    /// Sends SIGTERM, and checks that the exit status is 0.
    pub fn terminate(&mut self) {
        self.signal(libc::SIGTERM);
        let status = self.wait();
        assert!(status.success(), "{status}");
    }

    /// Sends SIGKILL, and waits for the process to end.
    pub fn kill(&mut self) {
        self.signal(libc::SIGKILL);
        self.wait();
    }
}

impl std::ops::Deref for Node {
    type Target = Client;

    fn deref(&self) -> &Client {
        &self.client
    }
}

impl Drop for Node {
    fn drop(&mut self) {
        self.child.kill().ok();
        self.wait();
        if std::thread::panicking() {
            eprintln!("log of the node at {}:\n{}", self.url, self.log());
        }
    }
}

fn listening_url(log: &str) -> Option<String> {
    let line = log.lines().find(|line| line.contains("listening"))?;
    let url = line[line.find("http://")?..].split(['"', ' ']).next()?;
    Some(url.to_owned())
}

impl Client {
    fn new(url: &str) -> Self {
        let config = ureq::Agent::config_builder().http_status_as_error(false).proxy(None);
        Self { url: url.to_owned(), agent: config.timeout_global(Some(PATIENCE)).build().into() }
    }

    /// Any request. It fails only if no whole reply came.
    pub fn try_send(
        &self,
        method: &str,
        path: &str,
        headers: &[(&str, &str)],
        body: &[u8],
    ) -> Result<Reply, ureq::Error> {
        let mut request = ureq::http::Request::builder().method(method);
        for (name, value) in headers {
            request = request.header(*name, *value);
        }
        let request = request.uri(format!("{}{path}", self.url));
        let response = match method {
            "POST" | "PUT" => self.agent.run(request.body(body)?)?,
            _ => self.agent.run(request.body(())?)?,
        };
        let (head, mut body) = response.into_parts();
        let body = body.with_config().limit(u64::MAX).read_to_vec()?;
        Ok(Reply { status: head.status.as_u16(), headers: head.headers, body })
    }

    pub fn send(&self, method: &str, path: &str, headers: &[(&str, &str)], body: &[u8]) -> Reply {
        self.try_send(method, path, headers, body).unwrap()
    }

    pub fn try_json(&self, method: &str, path: &str, body: &Value) -> Result<Reply, ureq::Error> {
        let headers = [("content-type", "application/json")];
        self.try_send(method, path, &headers, body.to_string().as_bytes())
    }

    pub fn get(&self, path: &str) -> Reply {
        self.send("GET", path, &[], &[])
    }

    pub fn post(&self, path: &str, body: &Value) -> Reply {
        self.try_json("POST", path, body).unwrap()
    }

    /// The result of a query, or the results of an array of them.
    pub fn search(&self, query: &Value) -> Value {
        self.post("/v1/search", query).json()
    }

    /// The ack of a put. `id` goes into the path as it is.
    pub fn put(&self, id: &str, graph: &Value) -> Value {
        self.try_json("PUT", &format!("/v1/graphs/{id}"), graph).unwrap().json()
    }

    pub fn delete(&self, id: &str) -> Value {
        self.send("DELETE", &format!("/v1/graphs/{id}"), &[], &[]).json()
    }

    pub fn stats(&self) -> Value {
        self.get("/v1/stats").json()
    }

    /// The sum of the samples on `/metrics` whose line starts with `prefix`.
    pub fn metric(&self, prefix: &str) -> f64 {
        let page = self.get("/metrics").text();
        let samples = page.lines().filter(|line| line.starts_with(prefix));
        samples.map(|line| line.rsplit(' ').next().unwrap().parse::<f64>().unwrap()).sum()
    }
}
