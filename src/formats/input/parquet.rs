//! A Parquet table as tab-separated text, under a header of its column names.

use std::fs::File;
use std::io::{self, Write};

use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::Field;

use super::pipe::{piped, write_cell};
use super::stream::{ByteStream, ReadProgress};
use crate::formats::ReadError;

pub(super) fn table(mut stream: ByteStream) -> Result<ByteStream, ReadError> {
    let (file, progress) = (stream.take_file()?, stream.progress.clone());
    let mut table =
        stream.inner(stream.name.clone(), piped(move |out| write_table(file, &progress, out)));
    table.is_table = true;
    Ok(table)
}

fn write_table(file: File, progress: &ReadProgress, out: &mut dyn Write) -> io::Result<()> {
    let reader = SerializedFileReader::new(file).map_err(io::Error::other)?;
    let columns = reader.metadata().file_metadata().schema().get_fields();
    for (column, field) in columns.iter().enumerate() {
        write_cell(out, column, field.name())?;
    }
    for number in 0..reader.num_row_groups() {
        let group = reader.get_row_group(number).map_err(io::Error::other)?;
        progress.check_expansion(group.metadata().total_byte_size() as u64)?;
        for row in group.get_row_iter(None).map_err(io::Error::other)? {
            writeln!(out)?;
            for (column, (_, value)) in row.map_err(io::Error::other)?.get_column_iter().enumerate()
            {
                match value {
                    Field::Null => write_cell(out, column, ""),
                    Field::Str(text) => write_cell(out, column, text),
                    // Older writers do not mark text as such. Other bytes have no place in a table.
                    Field::Bytes(bytes) => {
                        write_cell(out, column, bytes.as_utf8().unwrap_or_default())
                    }
                    other => write_cell(out, column, &other.to_string()),
                }?;
            }
        }
        progress.advance(group.metadata().compressed_size() as u64);
    }
    Ok(())
}
