//! The whole program, against a small HTTP server that misbehaves on cue.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::path::PathBuf;
use std::process::Command;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

type Script = fn(usize) -> (u16, &'static str);

const FINE: (u16, &str) = (200, r#"{"id":"q","status":"ok","count":1,"ids":["g"]}"#);

/// Answers the n-th request with `script(n)`, and returns its address.
fn serve(script: Script) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    let requests = Arc::new(AtomicUsize::new(0));
    std::thread::spawn(move || {
        for stream in listener.incoming().flatten() {
            let requests = Arc::clone(&requests);
            std::thread::spawn(move || converse(&stream, script, &requests));
        }
    });
    url
}

fn converse(mut stream: &TcpStream, script: Script, requests: &AtomicUsize) -> Option<()> {
    let mut reader = BufReader::new(stream);
    loop {
        let head =
            reader.by_ref().lines().map_while(Result::ok).take_while(|line| !line.is_empty());
        let lengths = head.filter_map(|line| line.strip_prefix("content-length: ")?.parse().ok());
        let length = lengths.max()?;
        reader.read_exact(&mut vec![0; length]).ok()?;
        let (code, body) = script(requests.fetch_add(1, Ordering::Relaxed));
        let response = format!("HTTP/1.1 {code} -\r\ncontent-length: {}\r\n\r\n{body}", body.len());
        stream.write_all(response.as_bytes()).ok()?;
    }
}

fn file(name: &str, text: &str) -> String {
    let test = std::thread::current().name().unwrap().to_owned();
    let path = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join(format!("{test}-{name}"));
    std::fs::write(&path, text).unwrap();
    path.to_str().unwrap().to_owned()
}

/// The exit code, and all that was printed.
fn load(script: Script, queries: &str, arguments: &[&str]) -> (i32, String) {
    let output = Command::new(env!("CARGO_BIN_EXE_graphsieve-loadtest"))
        .args([&file("queries", queries), "--target", &serve(script), "--seconds", "1"])
        .args(arguments)
        .output()
        .unwrap();
    let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    (output.status.code().unwrap(), text)
}

const QUERY: &str = r#"{"id": "q", "graph": {"vertices": ["A"]}}"#;

#[test]
fn refusals_are_counted_and_are_no_fault() {
    let (code, text) = load(|n| if (5..8).contains(&n) { (429, "") } else { FINE }, QUERY, &[]);
    assert!(code == 0 && text.contains("| - | 0 | 3 | 0 | 0 | 0 | 0 | 0 | no |"), "{text}");
}

#[test]
fn a_fault_fails_the_run_and_stays_text_in_the_report() {
    let broken = |n| if n == 5 { (500, r#"{"error":{"message":"<b>oh</b>"}}"#) } else { FINE };
    let report = file("report.html", "");
    let (code, text) = load(broken, QUERY, &["--report", &report]);
    assert!(code == 1 && text.contains("HTTP 500: <b>oh</b>"), "{text}");
    let page = std::fs::read_to_string(report).unwrap();
    assert!(page.contains("&lt;b&gt;oh") && !page.contains("<b>") && !page.contains("NaN"));
    assert_eq!(page.matches("<svg").count(), 4);
}

#[test]
fn a_count_other_than_the_expected_stops_the_run() {
    let expected = file("expected", r#"{"id": "q", "count": 2}"#);
    let (code, text) = load(|_| FINE, QUERY, &["--expect", &expected]);
    assert!(code == 1 && text.contains("the count is 1, and --expect says 2"), "{text}");
}

#[test]
fn the_bounds_end_a_run() {
    let (code, text) = load(|_| FINE, QUERY, &["--rate", "20,5000", "--max-requests", "100"]);
    assert!(
        code == 0 && text.contains("Stopped by --max-requests before the stage at 5000"),
        "{text}"
    );
}

#[test]
fn a_bad_query_file_is_a_wrong_call_that_names_the_line() {
    let (code, text) = load(|_| FINE, &format!("\u{feff}{QUERY}\r\n\r\nt # 0\r\n"), &[]);
    assert!(code == 2 && text.contains("line 3: expected a JSON object"), "{text}");
}
