use std::sync::mpsc::{self, Sender};

use clap::Parser;

use super::*;
use crate::workload::Query;

/// A service that answers each ticket as a script says, at once.
struct Scripted<F>(Sender<Arrival>, F);

impl<F: FnMut(Ticket, &Message) -> Vec<Reply>> Transport for Scripted<F> {
    fn send(&mut self, ticket: Ticket, message: Message) {
        for reply in self.1(ticket, &message) {
            self.0.send(Arrival::now(ticket, reply)).unwrap();
        }
    }
}

fn ok(count: u64) -> Reply {
    Reply { status: Status::Ok, count: Some(count), ..Reply::default() }
}

fn run(arguments: &[&str], script: impl FnMut(Ticket, &Message) -> Vec<Reply> + 'static) -> Stage {
    let common = ["load", "unread", "--seconds", "1", "--lost-seconds", "1"];
    let options = Options::parse_from([&common, arguments].concat());
    let query = Query {
        id: "q".into(),
        message: Message { updates: None, body: [].into() },
        known_count: None,
        at_rest: Answer::default(),
        sees_updates: false,
    };
    let (arrivals, inbox) = mpsc::channel();
    let transport = Box::new(Scripted(arrivals, script));
    let mut driver = Driver::new(&options, Workload::new(vec![query], &options), transport, inbox);
    driver.calibrate().unwrap();
    driver.run_stage(200.0, Instant::now() + Duration::from_secs(60))
}

#[test]
fn every_kind_of_fault_is_counted() {
    let stage = run(&[], |ticket, _| match ticket {
        10 | 11 => vec![],
        20 => vec![ok(5), ok(5)],
        30 => vec![ok(4)],
        31 => vec![ok(5), Reply { ids: vec!["other".into()], ..ok(5) }],
        40 => vec![Reply { status: Status::Partial, ..ok(1) }],
        50 => vec![Reply { status: Status::Refused, ..Reply::default() }],
        60 => vec![Reply::failure("broken")],
        _ => vec![ok(5)],
    });
    let Stage { lost, duplicates, wrong, partial, refused, errors, .. } = stage;
    assert_eq!([lost, duplicates, wrong, partial, refused, errors], [2, 1, 2, 1, 1, 1]);
    assert_eq!(stage.queries.count(), stage.sent - 6);
    assert!(stage.has_faults() && !stage.is_sustained(Duration::MAX));
}

#[test]
fn a_stall_counts_against_every_request_that_fell_due_in_it() {
    let stage = run(&[], |ticket, _| {
        if ticket == 1 {
            std::thread::sleep(Duration::from_secs(1));
        }
        vec![ok(5)]
    });
    assert!((150..250).contains(&stage.sent), "{} were sent", stage.sent);
    assert!(stage.queries.quantile_ms(0.5).unwrap() > 300.0);
    assert!(!stage.has_faults() && !stage.is_sustained(Duration::from_millis(100)));
}

#[test]
fn a_backlog_is_not_called_lost() {
    let stage = run(&["--drain-seconds", "0"], |ticket, _| vec![ok(5); usize::from(ticket < 50)]);
    assert_eq!((stage.lost, stage.unanswered), (0, stage.sent - 49));
}

#[test]
fn updates_that_a_query_sees_do_not_make_it_wrong() {
    let mut stored = std::collections::HashSet::new();
    let stage = run(&["--updates", "50", "--encoding", "json"], move |_, message| {
        let is_put = String::from_utf8_lossy(&message.body).contains(r#""op":"put""#);
        if let Some(id) = &message.updates {
            let _ = if is_put { stored.insert(id.clone()) } else { stored.remove(id) };
        }
        vec![ok(5 + stored.len() as u64)]
    });
    assert!(stage.updates.count() > 50 && stage.queries.count() > 50);
    assert_eq!(stage.updates.count() + stage.queries.count(), stage.sent);
}
