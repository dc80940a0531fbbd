//! The flags that choose among a collection's graphs.

use crate::fields::{DecimalMark, Fields, Value};
use crate::formats::GraphSpec;
use crate::protocol::Request;

#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Filters", about = None, long_about = None)]
pub(super) struct FilterFlags {
    /// Keep the graphs whose fields pass a condition in SQL, such as "price < 10 AND _mw < 400"
    #[arg(long, value_name = "CONDITION", allow_hyphen_values = true)]
    r#where: Option<String>,
    /// Values for the $names in --where: NAME=VALUE, or a JSON object; may be repeated
    #[arg(long, alias = "param", value_name = "VALUES", value_parser = parameters)]
    params: Vec<Fields>,
    /// Leave out the graphs that contain this SMARTS; may be repeated
    #[arg(long, value_name = "TEXT")]
    not_smarts: Vec<String>,
    /// Leave out the graphs that contain this SMILES; may be repeated
    #[arg(long, value_name = "TEXT")]
    not_smiles: Vec<String>,
    /// Keep the graphs that contain all of these: a SMARTS, or patterns as JSON; may be repeated
    #[arg(long, value_name = "PATTERNS", value_parser = patterns)]
    all: Vec<PatternList>,
    /// Keep the graphs that contain at least one of these
    #[arg(long, value_name = "PATTERNS", value_parser = patterns)]
    any: Vec<PatternList>,
    /// Keep the graphs that contain none of these
    #[arg(long, value_name = "PATTERNS", value_parser = patterns)]
    none: Vec<PatternList>,
}

#[derive(Clone, Debug)]
struct PatternList(Vec<GraphSpec>);

fn patterns(text: &str) -> Result<PatternList, serde_json::Error> {
    let dense: String = text.split_whitespace().collect();
    Ok(PatternList(match dense.as_bytes() {
        [b'{', ..] => vec![serde_json::from_str(text)?],
        [b'[', b'{' | b']', ..] => serde_json::from_str(text)?,
        _ => vec![GraphSpec::smarts(text)],
    }))
}

fn parameters(text: &str) -> Result<Fields, String> {
    if text.trim_start().starts_with('{') {
        return serde_json::from_str(text).map_err(|cause| cause.to_string());
    }
    let (name, value) = text.split_once('=').ok_or("give NAME=VALUE, or a JSON object")?;
    let mut fields = Fields::default();
    fields.push(name, &Value::of_cell(value, DecimalMark::Point));
    Ok(fields)
}

impl FilterFlags {
    /// A query's own fields win.
    pub fn fill(&self, request: Request) -> Request {
        let joined = |lists: &[PatternList], more: Vec<GraphSpec>| {
            let is_given = !lists.is_empty() || !more.is_empty();
            is_given.then(|| lists.iter().flat_map(|list| list.0.clone()).chain(more).collect())
        };
        let smarts = self.not_smarts.iter().map(GraphSpec::smarts);
        let excluded = smarts.chain(self.not_smiles.iter().map(GraphSpec::smiles));
        let params = self.params.iter().chain(&request.params).cloned();
        Request {
            params: params.reduce(|earlier, later| earlier.overlaid_with(&later)),
            r#where: request.r#where.or_else(|| self.r#where.clone()),
            all: request.all.or_else(|| joined(&self.all, Vec::new())),
            any: request.any.or_else(|| joined(&self.any, Vec::new())),
            none: request.none.or_else(|| joined(&self.none, excluded.collect())),
            ..request
        }
    }

    /// A search for the graphs that pass, unless all do.
    pub fn request(&self) -> Option<Request> {
        Some(self.fill(Request::default())).filter(Request::is_filtered)
    }
}
