//! Recognises how a stream is packed, and undoes it.

use std::io::{self, Read};

use super::stream::{BoxedRead, ByteStream};
use super::{parquet, workbook, zip};
use crate::formats::ReadError;
use crate::formats::error::excerpt;

/// Browsers and scripts sometimes compress what is compressed already, but not more often than this.
const DEEPEST: u8 = 4;
/// Enough for every preset of `xz`.
const XZ_MEMORY_KIB: u32 = 256 << 10;

pub(crate) enum Unpacked {
    Plain(ByteStream),
    /// The files of an archive or the sheets of a workbook. They may be packed themselves, and
    /// each must be read or dropped before the next is begun.
    Members(Vec<ByteStream>),
}

pub(crate) fn unpack(mut stream: ByteStream) -> Result<Unpacked, ReadError> {
    while !stream.is_table {
        if stream.depth > DEEPEST {
            return Err(stream.unusable(format!("it is packed more than {DEEPEST} times over")));
        }
        let (format, decoder): (_, BoxedRead) = match stream.peek()?[..] {
            [0x1f, 0x8b, ..] => {
                ("gzip", Box::new(flate2::read::MultiGzDecoder::new(stream.take_bytes())))
            }
            // The second signature is that of a skippable frame, with which `pzstd` starts.
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
                let decoder = zstd::Decoder::new(stream.take_bytes());
                ("zstd", Box::new(decoder.map_err(|cause| stream.failed(cause))?))
            }
            [b'B', b'Z', b'h', _, b'1', b'A', b'Y', b'&', ..] | [b'B', b'Z', b'h', _, 0x17, ..] => {
                ("bzip2", Box::new(bzip2::read::MultiBzDecoder::new(stream.take_bytes())))
            }
            [0xfd, b'7', b'z', b'X', ..] => {
                let bytes = io::BufReader::new(stream.take_bytes());
                ("xz", Box::new(lzma_rust2::XzReader::new_mem_limit(bytes, true, XZ_MEMORY_KIB)))
            }
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => {
                return zip::members(stream).map(Unpacked::Members);
            }
            [0xd0, 0xcf, 0x11, 0xe0, ..] => {
                let file = stream.take_file()?;
                return workbook::sheets(&stream, file).map(Unpacked::Members);
            }
            [b'P', b'A', b'R', b'1', 0x15 | 0x19, ..] => {
                return parquet::table(stream).map(Unpacked::Plain);
            }
            _ => break,
        };
        stream = stream.inner(stream.name.clone(), Decompressor { format, decoder });
    }
    Ok(Unpacked::Plain(stream))
}

/// For a reader that takes one file: the stream unpacked, or else its several members, which may
/// still be packed.
pub(crate) fn files(stream: ByteStream) -> Result<Vec<ByteStream>, ReadError> {
    match unpack(stream)? {
        Unpacked::Plain(stream) => Ok(vec![stream]),
        Unpacked::Members(mut members) if members.len() == 1 => files(members.remove(0)),
        Unpacked::Members(members) => Ok(members),
    }
}

pub(crate) fn several_files(archive: &str, members: &[ByteStream]) -> ReadError {
    let names = members.iter().take(10).map(|member| excerpt(&member.name[archive.len() + 1..]));
    let names = names.collect::<Vec<_>>().join(", ");
    ReadError::unusable(archive, format!("one file or sheet is needed, but it holds {names}"))
}

/// Names the format in a decoder's errors, which do not.
struct Decompressor {
    format: &'static str,
    decoder: BoxedRead,
}

impl Read for Decompressor {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        use io::ErrorKind::{InvalidData, InvalidInput, Other, UnexpectedEof};
        self.decoder.read(buffer).map_err(|error| {
            let cause = match error.kind() {
                InvalidData | InvalidInput | UnexpectedEof => "is damaged or cut short",
                Other if self.format == "zstd" => "cannot be unpacked",
                _ => return error,
            };
            io::Error::new(InvalidData, format!("the {} data {cause} ({error})", self.format))
        })
    }
}
