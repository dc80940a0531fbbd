//! Takes a long result a page at a time, so that it is never whole in memory.

use crate::cli::CliError;
use crate::cli::database::Database;
use crate::protocol::{Request, Response};

/// Each page searches again, so pages grow from the first size to the last.
const PAGE_SIZES: (usize, usize) = (4_096, 32_768);

/// Hands each page to `visit`. Only the first has the groups, and only the last a `next`.
pub(in crate::cli) fn for_each_page(
    database: &Database,
    mut request: Request,
    mut visit: impl FnMut(Response) -> Result<(), CliError>,
) -> Result<(), CliError> {
    let (mut left, mut size) = (request.limit.unwrap_or(usize::MAX), PAGE_SIZES.0);
    request.spellings = request.select.is_some().then_some(true);
    loop {
        let limit = request.kind.is_search().then_some(size.min(left)).or(request.limit);
        let mut page = database.ask(Request { limit, ..request.clone() })?;
        left = left.saturating_sub(page.ids.as_ref().map_or(usize::MAX, |ids| ids.len()));
        (request.after, request.group_by) = (page.next.take_if(|_| left > 0), None);
        visit(page)?;
        if request.after.is_none() {
            return Ok(());
        }
        size = PAGE_SIZES.1.min(2 * size);
    }
}
