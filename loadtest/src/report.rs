//! A run's figures, as a Markdown table and as a page.

use std::time::Duration;

use crate::memory::Samples;
use crate::options::{Options, Target};
use crate::plot::{Chart, Scale, Series, escaped};
use crate::stage::{Latencies, Stage};

const COLUMNS: [&str; 16] = [
    "rate",
    "sent",
    "replies/s",
    "p50 ms",
    "p99 ms",
    "p99.9 ms",
    "max ms",
    "update p99 ms",
    "partial",
    "refused",
    "errors",
    "wrong",
    "lost",
    "duplicate",
    "queued",
    "sustained",
];
/// Beyond this, the generator's own delay is a visible part of the latencies.
const NOTABLE_LATENESS: Duration = Duration::from_millis(100);

const STYLE: &str = "\
:root { color-scheme: light dark; font: 15px system-ui, sans-serif }
body { max-width: 70rem; margin: 2rem auto; padding: 0 1rem }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .3rem .5rem; text-align: right; border-bottom: 1px solid #8884 }
svg { max-width: 56rem; fill: none; stroke-width: 1.5 }
text { fill: currentColor; font-size: 11px }
.grid { stroke: #8884; stroke-width: 1 }
.dots { stroke-width: 5; stroke-linecap: round }";

pub struct Report<'a> {
    options: &'a Options,
    pub stages: Vec<Stage>,
    pub memory: Option<Samples>,
    pub notes: Vec<String>,
}

pub fn table_head() -> String {
    format!("| {} |\n|{}", COLUMNS.join(" | "), " ---: |".repeat(COLUMNS.len()))
}

impl<'a> Report<'a> {
    pub fn new(options: &'a Options) -> Self {
        Self { options, stages: Vec::new(), memory: None, notes: Vec::new() }
    }

    /// No stage had a fault, and a ramp found a rate.
    pub fn passes(&self) -> bool {
        let has_result =
            if self.options.ramp { self.best_rate().is_some() } else { !self.stages.is_empty() };
        has_result && !self.stages.iter().any(Stage::has_faults)
    }

    fn best_rate(&self) -> Option<f64> {
        let sustained = self.stages.iter().filter(|stage| stage.is_sustained(self.options.p99()));
        sustained.map(|stage| stage.rate).reduce(f64::max)
    }

    pub fn table_row(&self, stage: &Stage) -> String {
        format!("| {} |", self.cells(stage).join(" | "))
    }

    fn cells(&self, stage: &Stage) -> Vec<String> {
        let ms = |of: &Latencies, quantile| {
            of.quantile_ms(quantile).map_or("-".into(), |ms| format!("{ms:.1}"))
        };
        let mut cells = vec![
            format!("{:.0}", stage.rate),
            stage.sent.to_string(),
            format!("{:.0}", stage.throughput()),
        ];
        cells.extend([0.5, 0.99, 0.999, 1.0].map(|quantile| ms(&stage.queries, quantile)));
        cells.push(ms(&stage.updates, 0.99));
        let Stage { partial, refused, errors, wrong, lost, duplicates, unanswered, .. } = stage;
        cells.extend(
            [partial, refused, errors, wrong, lost, duplicates, unanswered].map(u64::to_string),
        );
        cells.push(if stage.is_sustained(self.options.p99()) { "yes" } else { "no" }.to_owned());
        cells
    }

    pub fn conclusions(&self) -> Vec<String> {
        let mut lines = vec![match self.best_rate() {
            Some(rate) => format!("Highest rate sustained: {rate:.0} a second."),
            None => "No rate was sustained.".to_owned(),
        }];
        for Stage { rate, first_complaint, lateness, .. } in &self.stages {
            if let Some(complaint) = first_complaint {
                lines.push(format!(
                    "First fault at {rate:.0} a second: {}",
                    complaint.replace(char::is_control, " ")
                ));
            }
            if *lateness > NOTABLE_LATENESS {
                lines.push(format!(
                    "At {rate:.0} a second the generator itself was up to {lateness:.0?} late."
                ));
            }
        }
        lines.extend(self.memory.as_ref().map(|samples| describe_memory(samples)));
        lines.extend(self.notes.iter().cloned());
        lines
    }

    pub fn html(&self) -> String {
        let Options { seconds, updates, p99_ms, .. } = self.options;
        let target = escaped(&match &self.options.target {
            Target::Http(url) => url.clone(),
            Target::Kafka(brokers) => format!("kafka://{brokers}"),
        });
        let queries = escaped(&self.options.queries.display().to_string());
        let conclusions: String =
            self.conclusions().iter().map(|line| format!("<p>{}</p>\n", escaped(line))).collect();
        let head = COLUMNS.join("<th>");
        let rows: String = self
            .stages
            .iter()
            .map(|stage| format!("<tr><td>{}\n", self.cells(stage).join("<td>")))
            .collect();
        let charts: String = self.charts().iter().map(Chart::html).collect();
        format!(
            "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
             <title>graphsieve load test</title>\n<style>\n{STYLE}\n</style>\n\
             <h1>graphsieve load test</h1>\n\
             <p>{queries} on {target}: stages of {seconds} s, {updates}% updates, p99 allowed \
             {p99_ms} ms. Latency counts from when a request was due.</p>\n\
             {conclusions}<table>\n<tr><th>{head}\n{rows}</table>\n{charts}</html>\n"
        )
    }

    fn charts(&self) -> [Chart; 5] {
        let mut by_rate: Vec<_> = self.stages.iter().collect();
        by_rate.sort_by(|a, b| a.rate.total_cmp(&b.rate));
        let series = |name: &str, points| Series { name: name.to_owned(), points };
        let at_rates = |(name, quantile)| {
            let point = |stage: &&Stage| Some((stage.rate, stage.queries.quantile_ms(quantile)?));
            series(name, by_rate.iter().filter_map(point).collect())
        };
        let tail = |stage: &&Stage| {
            let odds = (1..=24).map(|step| 10_f64.powf(f64::from(step) / 4.0));
            let odds = odds.take_while(|&odds| odds <= stage.queries.count() as f64);
            let point = |odds: f64| Some((odds, stage.queries.quantile_ms(1.0 - 1.0 / odds)?));
            series(&format!("{:.0} a second", stage.rate), odds.filter_map(point).collect())
        };
        let latency = |(name, quantile)| {
            series(name, self.over_time(|_, _, second| second.quantile_ms(quantile)))
        };
        let offered =
            self.over_time(|stage, at, _| Some(if at < stage.length { stage.rate } else { 0.0 }));
        let answered = self.over_time(|_, _, second| Some(second.count() as f64));

        let (time, milliseconds) = (("seconds", Scale::Linear), ("ms", Scale::Logarithmic));
        [
            Chart {
                title: "Query latency by rate",
                x: ("requests a second", Scale::Linear),
                y: milliseconds,
                series: [("p50", 0.5), ("p99", 0.99), ("p99.9", 0.999)].map(at_rates).into(),
            },
            Chart {
                title: "The slowest queries",
                x: ("one query in this many is slower", Scale::Logarithmic),
                y: milliseconds,
                series: by_rate.iter().map(tail).collect(),
            },
            Chart {
                title: "Throughput over time",
                x: time,
                y: ("a second", Scale::Linear),
                series: vec![series("offered", offered), series("correct replies", answered)],
            },
            Chart {
                title: "Latency over time",
                x: time,
                y: milliseconds,
                series: [("p50", 0.5), ("p99", 0.99)].map(latency).into(),
            },
            Chart {
                title: "The node's memory",
                x: time,
                y: ("MB", Scale::Linear),
                series: vec![series("resident", self.memory.clone().unwrap_or_default())],
            },
        ]
    }

    /// A point for each second of each stage.
    fn over_time(
        &self,
        value: impl Fn(&Stage, Duration, &Latencies) -> Option<f64>,
    ) -> Vec<(f64, f64)> {
        let mut points = Vec::new();
        for stage in &self.stages {
            for (at, second) in (0..).map(Duration::from_secs).zip(&stage.timeline) {
                let middle = (stage.start + at).as_secs_f64() + 0.5;
                points.extend(value(stage, at, second).map(|value| (middle, value)));
            }
        }
        points
    }
}

fn describe_memory(samples: &[(f64, f64)]) -> String {
    let Some((_, first)) = samples.first() else {
        return "The node's memory could not be read from --metrics.".to_owned();
    };
    let peak =
        |part: &[(f64, f64)]| format!("{:.0}", part.iter().fold(0.0, |peak, s| s.1.max(peak)));
    let peaks: Vec<_> = samples.chunks(samples.len().div_ceil(5)).map(peak).collect();
    format!(
        "The node's memory: {first:.0} MB at first, then peaks of {} MB in equal spans.",
        peaks.join(", ")
    )
}
