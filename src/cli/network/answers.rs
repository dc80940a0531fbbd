//! Answers queries and writes their results, without ever holding all the rows of a pattern.

use std::io::{self, Write};
use std::time::{Duration, Instant};

use super::queries::{Kind, Pairs};
use crate::cli::flags::OutputFormat;
use crate::cli::output::{self, ResultWriter, Stdout};
use crate::graph::{Budget, Limits};
use crate::network::{Ends, Matches, Network, NetworkAnswer, NetworkPattern, Rows};
use crate::protocol::{Failure, QueryKind, Request, Response, Status};

/// The labels of this many pairs fit in the first-level cache.
const PAIRS_FETCHED_AT_ONCE: usize = 32;

/// What a table shows of a pattern, unless there is a `--limit`.
const ROWS_IN_A_TABLE: usize = 8;

/// CSV has the count on every line, so it comes first. Its rows are then written this many at once.
const ROWS_IN_A_CSV_BLOCK: usize = 4_096;

enum Sink {
    Jsonl(Stdout),
    Csv(ResultWriter),
    Table(ResultWriter),
}

pub(super) struct Answers<'a> {
    network: &'a Network,
    sink: Sink,
    limit: Option<usize>,
    timeout: Duration,
    pub queries: u64,
    /// The pairs that a path joins, and the rows of patterns.
    pub matches: u64,
    pub all_ok: bool,
}

impl<'a> Answers<'a> {
    pub fn new(
        network: &'a Network,
        format: OutputFormat,
        limit: Option<usize>,
        timeout: Duration,
    ) -> io::Result<Self> {
        let sink = match format {
            OutputFormat::Jsonl => Sink::Jsonl(output::stdout()?),
            OutputFormat::Csv => Sink::Csv(ResultWriter::new(format, None)?),
            OutputFormat::Table => Sink::Table(ResultWriter::new(format, Some(usize::MAX))?),
        };
        Ok(Self { network, sink, limit, timeout, queries: 0, matches: 0, all_ok: true })
    }

    pub fn write_pairs(&mut self, kind: Kind, pairs: Pairs) -> io::Result<()> {
        let (mut position, mut found) = (pairs.first_position, Vec::new());
        for names in pairs.names.chunks(PAIRS_FETCHED_AT_ONCE) {
            found.extend(names.iter().map(|[from, to]| self.network.ends(from, to)));
            self.network.prefetch(found.iter().flatten().copied());
            for (ends, [from, to]) in found.drain(..).zip(names) {
                match (ends.map(|ends| self.route(kind, ends)), &mut self.sink) {
                    (Ok(NetworkAnswer::Distance(hops)), Sink::Jsonl(out)) => {
                        write_distance(out, position, hops)?;
                    }
                    (answer, sink) => {
                        let id = match sink {
                            Sink::Table(_) => format!("{from} to {to}"),
                            _ => position.to_string(),
                        };
                        self.write(id, answer.map_err(Failure::from))?;
                    }
                }
                position += 1;
            }
        }
        self.queries += pairs.names.len() as u64;
        Ok(())
    }

    pub fn write_request(&mut self, request: Request) -> io::Result<()> {
        let id = request.id.clone().unwrap_or_default();
        let kind = match (request.kind, &request.pattern) {
            (_, Some(pattern)) => return self.write_pattern(id, pattern, &request),
            (QueryKind::Reach, _) => Kind::Reach,
            (QueryKind::Distance, _) => Kind::Distance,
            (QueryKind::Path, _) => Kind::Path,
            (kind, _) => {
                let message =
                    format!("a network answers reach, distance, path and pattern, not {kind}");
                return self.write_error(id, Failure::invalid_request(message));
            }
        };
        let ends =
            self.network.ends(&request.from.unwrap_or_default(), &request.to.unwrap_or_default());
        let answer = ends.map(|ends| self.route(kind, ends));
        self.queries += 1;
        self.write(id, answer.map_err(Failure::from))
    }

    pub fn write_error(&mut self, id: String, error: Failure) -> io::Result<()> {
        self.queries += 1;
        self.write(id, Err(error))
    }

    pub fn flush(&mut self) -> io::Result<()> {
        match &mut self.sink {
            Sink::Jsonl(out) => out.flush(),
            Sink::Csv(writer) | Sink::Table(writer) => writer.flush(),
        }
    }

    #[inline]
    fn route(&mut self, kind: Kind, ends: Ends) -> NetworkAnswer {
        use NetworkAnswer::{Distance, Path, Reachable};
        let answer = match kind {
            Kind::Reach => Reachable(self.network.reaches(ends)),
            Kind::Path => Path(self.network.path(ends)),
            Kind::Distance | Kind::Pattern => Distance(self.network.distance(ends)),
        };
        self.matches +=
            u64::from(!matches!(answer, Reachable(false) | Distance(None) | Path(None)));
        answer
    }

    fn write_pattern(
        &mut self,
        id: String,
        pattern: &NetworkPattern,
        request: &Request,
    ) -> io::Result<()> {
        let timeout = request.timeout_ms.map_or(self.timeout, Duration::from_millis);
        let (network, deadline) = (self.network, Instant::now().checked_add(timeout));
        let begin = |limit| -> Result<_, Failure> {
            Limits::default().check_query(pattern.types.len(), pattern.links.len())?;
            Ok(Matches::new(
                network,
                pattern,
                limit,
                request.after.as_deref(),
                Budget::until(deadline),
            )?)
        };
        let mut limit = request.limit.or(self.limit);
        if let Sink::Table(_) = self.sink {
            limit.get_or_insert(ROWS_IN_A_TABLE);
        }
        let mut matches = match begin(limit) {
            Ok(matches) => matches,
            Err(error) => return self.write_error(id, error),
        };
        self.queries += 1;
        let finish = |matches: Matches| matches.finish().map_err(Failure::from);
        let page = match &mut self.sink {
            Sink::Jsonl(out) => {
                write_rows(out, &mut matches)?;
                finish(matches)
            }
            Sink::Table(_) => {
                let rows = matches.take_rows(usize::MAX);
                finish(matches).map(|page| Rows { rows, ..page })
            }
            Sink::Csv(writer) => match begin(Some(0)).and_then(finish) {
                Ok(counted) => {
                    let mut rows = matches.take_rows(ROWS_IN_A_CSV_BLOCK);
                    while let next @ [_, ..] = &matches.take_rows(ROWS_IN_A_CSV_BLOCK)[..] {
                        let rows = std::mem::replace(&mut rows, next.to_vec());
                        let block = NetworkAnswer::Rows(Rows { rows, ..counted.clone() });
                        writer.write(&Response { id: Some(id.clone()), ..block.into() })?;
                    }
                    Ok(Rows { rows, partial: counted.partial || matches.has_expired(), ..counted })
                }
                Err(error) => Err(error),
            },
        };
        self.matches = self.matches.saturating_add(page.as_ref().map_or(0, |page| page.count));
        let response = self.respond(id, page.map(NetworkAnswer::Rows));
        match &mut self.sink {
            Sink::Jsonl(out) => write_after_rows(out, response),
            Sink::Csv(writer) | Sink::Table(writer) => writer.write(&response),
        }
    }

    fn respond(&mut self, id: String, answer: Result<NetworkAnswer, Failure>) -> Response {
        let response = answer.map_or_else(|error| Response::error(None, error), Response::from);
        self.all_ok &= response.status == Status::Ok;
        Response { id: Some(id), ..response }
    }

    fn write(&mut self, id: String, answer: Result<NetworkAnswer, Failure>) -> io::Result<()> {
        let response = self.respond(id, answer);
        match &mut self.sink {
            Sink::Jsonl(out) => response.write_json(out).and_then(|()| out.write_all(b"\n")),
            Sink::Csv(writer) | Sink::Table(writer) => writer.write(&response),
        }
    }
}

/// Writes what a [`Response`] would, which takes longer to make than the distance does to find.
fn write_distance(out: &mut Stdout, position: u64, hops: Option<u32>) -> io::Result<()> {
    let mut digits = itoa::Buffer::new();
    out.write_all(b"{\"id\":\"")?;
    out.write_all(digits.format(position).as_bytes())?;
    out.write_all(b"\",\"status\":\"ok\",\"distance\":")?;
    out.write_all(hops.map_or("null", |hops| digits.format(hops)).as_bytes())?;
    out.write_all(b"}\n")
}

/// Opens a result with its rows, since its status is known only after them.
fn write_rows(out: &mut Stdout, matches: &mut Matches) -> io::Result<()> {
    out.write_all(b"{\"rows\":[")?;
    let mut separator = "";
    while let Some(row) = matches.next_row() {
        out.write_all(std::mem::replace(&mut separator, ",").as_bytes())?;
        serde::Serializer::collect_seq(&mut serde_json::Serializer::new(&mut *out), row)?;
    }
    out.write_all(b"],")
}

fn write_after_rows(out: &mut Stdout, response: Response) -> io::Result<()> {
    let mut json = Vec::new();
    Response { rows: None, ..response }.write_json(&mut json)?;
    out.write_all(&json["{".len()..])?;
    out.write_all(b"\n")
}
