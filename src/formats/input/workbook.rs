//! The sheets of an Excel or OpenDocument workbook, each as tab-separated text with a line a row.

use std::fs::File;
use std::io::{self, Cursor, Read, Seek, Write};
use std::sync::Arc;

use calamine::{Data, Reader, SheetType, SheetVisible, Sheets};
use parking_lot::Mutex;

use super::pipe::{piped, without_panic, write_cell};
use super::stream::ByteStream;
use crate::formats::ReadError;

type Workbook = Sheets<Cursor<Arc<[u8]>>>;

pub(super) fn check_size(bytes: u64) -> io::Result<()> {
    match bytes >> 30 {
        0 => Ok(()),
        _ => Err(io::Error::other("a workbook may unpack to 1 GiB at most: save it as CSV")),
    }
}

/// The sheets that are visible and not empty.
pub(super) fn sheets(stream: &ByteStream, mut file: File) -> Result<Vec<ByteStream>, ReadError> {
    let open = || {
        check_size(file.metadata()?.len())?;
        let mut bytes = Vec::new();
        file.rewind().and_then(|()| file.read_to_end(&mut bytes))?;
        let mut workbook = calamine::open_workbook_auto_from_rs(Cursor::new(Arc::from(bytes)))
            .map_err(|_| {
                io::Error::other(
                    "this file is no Excel workbook, or one that is damaged or has a password",
                )
            })?;
        let sheets = workbook.sheets_metadata().iter();
        let sheets = sheets
            .filter(|it| it.typ == SheetType::WorkSheet && it.visible == SheetVisible::Visible);
        let mut names: Vec<_> = sheets.map(|sheet| sheet.name.clone()).collect();
        // Writing fails at the first cell, if there is one, since this has no room.
        names.retain(|name| write_sheet(&mut workbook, name, &mut &mut [][..]).is_err());
        Ok((Arc::new(Mutex::new(workbook)), names))
    };
    let (workbook, names) = without_panic(open).map_err(|cause| stream.unusable(cause))?;
    if names.is_empty() {
        return Err(stream.unusable("every visible sheet of this workbook is empty"));
    }
    let sheet = |name: String| {
        let (workbook, shown) =
            (workbook.clone(), format!("{}/{}", stream.name, name.escape_debug()));
        let mut sheet =
            stream.inner(shown, piped(move |out| write_sheet(&mut workbook.lock(), &name, out)));
        sheet.is_table = true;
        sheet
    };
    Ok(names.into_iter().map(sheet).collect())
}

fn write_sheet(workbook: &mut Workbook, name: &str, out: &mut dyn Write) -> io::Result<()> {
    let (mut row, mut columns) = (0, 0);
    let mut put = |(cell_row, column): (u32, u32), value: &Data| {
        if matches!(value, Data::Empty) {
            return Ok(());
        }
        while row < cell_row {
            (row, columns) = (row + 1, 0);
            writeln!(out)?;
        }
        if (cell_row, column as usize) < (row, columns) {
            return Err(io::Error::other("the cells of this sheet are out of order"));
        }
        (columns..column as usize).try_for_each(|empty| write_cell(out, empty, ""))?;
        columns = column as usize + 1;
        write_cell(out, column as usize, &value.to_string())
    };
    // A range takes memory for every empty cell between its corners, so the usual format is streamed.
    if let Sheets::Xlsx(workbook) = workbook {
        let mut cells = workbook.worksheet_cells_reader(name).map_err(io::Error::other)?;
        while let Some(cell) = cells.next_cell().map_err(io::Error::other)? {
            put(cell.get_position(), &cell.get_value().clone().into())?;
        }
        return Ok(());
    }
    let range = workbook.worksheet_range(name).map_err(io::Error::other)?;
    let (top, left) = range.start().unwrap_or_default();
    range
        .used_cells()
        .try_for_each(|(row, column, value)| put((top + row as u32, left + column as u32), value))
}
