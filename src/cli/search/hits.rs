//! Writes the graphs that queries match, as a file of graphs.

use super::pages::for_each_page;
use crate::cli::database::Database;
use crate::cli::output::{self, Stdout};
use crate::cli::{CliError, progress};
use crate::fields::Value;
use crate::formats::{Format, GraphWriter, RecordSpec};
use crate::protocol::{Request, Response, Status};
use crate::store::NO_LIMITS;

pub(in crate::cli) struct HitWriter<'a> {
    database: &'a Database,
    writer: GraphWriter<Stdout>,
    format: Format,
    pub written: u64,
}

impl<'a> HitWriter<'a> {
    pub fn new(
        database: &'a Database,
        format: Format,
        selected: Option<&[String]>,
    ) -> Result<Self, CliError> {
        let mut writer = GraphWriter::new(output::stdout()?, format, database.schema().direction);
        if let Some(names) = selected {
            writer = writer.with_columns(names.iter().any(|name| name == "*"))?;
        }
        Ok(Self { database, writer, format, written: 0 })
    }

    /// Without `select`, a graph keeps all its fields. Returns whether the result was `ok`; what
    /// else it has to say goes to standard error.
    pub fn write(&mut self, mut request: Request) -> Result<bool, CliError> {
        if !request.kind.is_search() || request.group_by.is_some() {
            return Err(CliError::usage(format_args!(
                "the {} format holds graphs, and no other results",
                self.format
            )));
        }
        let has_selection = request.select.is_some();
        request.select.get_or_insert_default().push(RecordSpec::GRAPH.to_owned());
        let (mut is_ok, mut said) = (true, String::new());
        for_each_page(self.database, request, |page| {
            is_ok &= page.status == Status::Ok;
            let message = output::message(&page);
            if !message.is_empty() && message != said {
                let (id, status) = (page.id.as_deref().unwrap_or_default(), page.status.name());
                progress::warn(format_args!("query {id} is {status}: {message}"));
                said = message;
            }
            self.write_page(page, has_selection)
        })?;
        Ok(is_ok)
    }

    fn write_page(&mut self, page: Response, has_selection: bool) -> Result<(), CliError> {
        let ids = page.ids.iter().flat_map(|ids| ids.iter());
        for (id, RecordSpec { fields, graph, .. }) in ids.zip(page.records.into_iter().flatten()) {
            let spec = graph.ok_or_else(|| CliError::failed("a match came without its graph"))?;
            let mut graph = spec
                .to_stored_graph(self.database.schema().contents, &NO_LIMITS)
                .map_err(CliError::failed)?;
            if has_selection {
                // Only columns need a place for an absent field.
                let is_columnar = matches!(self.format, Format::Csv | Format::Smiles);
                let present = || fields.iter().filter(|(_, value)| *value != Value::Null).collect();
                graph = graph.with_fields(if is_columnar { fields.clone() } else { present() });
            }
            self.writer.write(&id, &graph)?;
            self.written += 1;
        }
        Ok(())
    }

    pub fn finish(self) -> Result<(), CliError> {
        let warning = self.writer.warning();
        self.writer.finish()?;
        warning.into_iter().for_each(progress::warn);
        Ok(())
    }
}
