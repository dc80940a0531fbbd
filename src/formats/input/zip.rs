//! The members of a zip archive. Nothing is written to disk under their names.

use std::io::{self, BufReader, Read, Seek};
use std::sync::Arc;

use parking_lot::Mutex;
use zip::ZipArchive;

use super::pipe::piped;
use super::stream::ByteStream;
use super::workbook;
use crate::formats::ReadError;

/// The parts by which a workbook is told from other archives.
const WORKBOOK_PARTS: [&str; 3] = ["xl/workbook.xml", "xl/workbook.bin", "META-INF/manifest.xml"];

pub(super) fn members(mut stream: ByteStream) -> Result<Vec<ByteStream>, ReadError> {
    let file = BufReader::new(stream.take_file()?);
    let damaged = |cause| {
        stream.unusable(format!(
            "this zip archive or Excel workbook is damaged or cut short ({cause})"
        ))
    };
    let mut archive = ZipArchive::new(file).map_err(damaged)?;
    let stated = archive.decompressed_size().map_or(0, |size| size.try_into().unwrap_or(u64::MAX));
    stream.progress.check_expansion(stated).map_err(|cause| stream.unusable(cause))?;
    if WORKBOOK_PARTS.iter().any(|part| archive.index_for_name(part).is_some()) {
        check_workbook(&mut archive, &stream).map_err(|cause| stream.unusable(cause))?;
        return workbook::sheets(&stream, archive.into_inner().into_inner());
    }
    if archive.index_for_name("[Content_Types].xml").is_some() {
        return Err(stream.unusable("this file is an Office document, but no Excel workbook"));
    }
    let names = archive.file_names().map(|name| name.map(|name| name.replace('\\', "/")));
    let names = names.collect::<Result<Vec<_>, _>>().map_err(damaged)?;
    let archive = Arc::new(Mutex::new(archive));
    let member = |(index, name): (usize, &String)| {
        let (archive, progress) = (archive.clone(), stream.progress.clone());
        let bytes = piped(move |out| {
            let mut archive = archive.lock();
            let mut member = archive.by_index(index).map_err(io::Error::other)?;
            io::copy(&mut member, out)?;
            progress.advance(member.compressed_size());
            Ok(())
        });
        let name: String = name.chars().filter(|c| !c.is_control()).collect();
        stream.inner(format!("{}/{name}", stream.name), bytes)
    };
    let members: Vec<_> =
        names.iter().enumerate().filter(|(_, name)| may_be_data(name)).map(member).collect();
    if members.is_empty() {
        return Err(stream.unusable("this zip archive holds no data file"));
    }
    Ok(members)
}

/// False for a folder, for what macOS and Windows add, and for documentation.
fn may_be_data(path: &str) -> bool {
    let name = path.rsplit('/').next().unwrap_or_default().to_ascii_lowercase();
    let stem = name.split('.').next().unwrap_or_default();
    !["", "readme", "license", "licence", "copying", "thumbs"].contains(&stem)
        && !name.ends_with(".md")
}

/// Measures what a workbook really unpacks to, since its reader holds much of that in memory.
fn check_workbook(
    archive: &mut ZipArchive<impl Read + Seek>,
    stream: &ByteStream,
) -> io::Result<()> {
    let (mut bytes, mut step) = (0, 1);
    for index in 0..archive.len() {
        let mut part = archive.by_index(index).map_err(io::Error::other)?;
        while step > 0 {
            step = io::copy(&mut part.by_ref().take(1 << 20), &mut io::sink())?;
            bytes += step;
            stream.progress.check_expansion(bytes)?;
            workbook::check_size(bytes)?;
        }
        step = 1;
    }
    Ok(())
}
