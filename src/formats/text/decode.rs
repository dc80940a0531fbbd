//! From any common encoding and line ending to UTF-8 and `\n`, a piece at a time.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// The first bytes of files that people mistake for text, and what to tell them.
const NOT_TEXT: &[(&[u8], &str)] = &[
    (b"\x04\x22\x4d\x18", "compressed with lz4: unpack it"),
    (b"7z\xbc\xaf", "a 7-Zip archive: unpack it"),
    (b"Rar!\x1a", "a RAR archive: unpack it"),
    (b"\x89PNG", "a picture"),
    (b"%PDF", "a PDF document"),
    (b"{\\rtf", "rich text (RTF): save it as plain text"),
    (b"\xff\xfe\0\0", "in UTF-32: save it as UTF-8"),
    (b"\0\0\xfe\xff", "in UTF-32: save it as UTF-8"),
];

pub(super) struct Decoder {
    /// `None` for as long as the bytes pass for UTF-8.
    other: Option<encoding_rs::Decoder>,
    /// What an XML declaration claims. It is believed only if the bytes are not UTF-8.
    declared: Option<&'static Encoding>,
    guess: Option<&'static Encoding>,
    /// The start of a character whose end has not arrived.
    unfinished: Vec<u8>,
    seen_non_ascii: bool,
    /// The last character that came in, before line endings were changed.
    previous: char,
}

impl Decoder {
    pub fn new(head: &[u8], chosen: Option<&'static Encoding>) -> Result<Self, String> {
        if let Some((_, what)) = NOT_TEXT.iter().find(|(magic, _)| head.starts_with(magic)) {
            return Err(format!("this file is {what}"));
        }
        let marked = Encoding::for_bom(head).map(|(encoding, _)| encoding);
        let known = marked.or(chosen).or(match head {
            [1..=255, 0, 1..=255, 0, ..] => Some(UTF_16LE),
            [0, 1..=255, 0, 1..=255, ..] => Some(UTF_16BE),
            _ => None,
        });
        let first_line = head.split(|&byte| byte == b'\n').next().unwrap_or_default();
        if known.is_none() && first_line.contains(&0) {
            let tar = head.get(257..262) == Some(b"ustar");
            let what = if tar { "a tar archive: unpack it" } else { "binary, not text" };
            return Err(format!("this file is {what}"));
        }
        Ok(Self {
            other: known.filter(|&encoding| encoding != UTF_8).map(Encoding::new_decoder),
            declared: declared_in_xml(first_line),
            guess: None,
            unfinished: Vec::new(),
            seen_non_ascii: false,
            previous: '\n',
        })
    }

    pub fn guess(&self) -> Option<&'static Encoding> {
        self.guess
    }

    /// Appends the text of `bytes` to `text`.
    pub fn decode(&mut self, bytes: &[u8], last: bool, text: &mut String) {
        let start = text.len();
        if self.unfinished.is_empty() {
            self.transcode(bytes, last, text);
        } else {
            let joined = [&std::mem::take(&mut self.unfinished), bytes].concat();
            self.transcode(&joined, last, text);
        }
        self.tidy(text, start);
        if last && !matches!(self.previous, '\n' | '\r') {
            text.push('\n');
        }
    }

    fn transcode(&mut self, mut bytes: &[u8], last: bool, text: &mut String) {
        while self.other.is_none() {
            let error = match str::from_utf8(bytes) {
                Ok(valid) => return self.push_utf8(valid, text),
                Err(error) => error,
            };
            let (valid, rest) = bytes.split_at(error.valid_up_to());
            if error.error_len().is_none() && !last {
                self.push_utf8(&String::from_utf8_lossy(valid), text);
                return self.unfinished.extend(rest);
            }
            if !self.seen_non_ascii && !is_mostly_utf8(bytes) {
                let encoding = self.declared.unwrap_or_else(|| *self.guess.insert(detect(bytes)));
                self.other = Some(encoding.new_decoder_without_bom_handling());
                break;
            }
            self.seen_non_ascii = true;
            // A UTF-8 file with something pasted in from another.
            let (stray, rest) = rest.split_at(error.error_len().unwrap_or(rest.len()));
            text.push_str(&String::from_utf8_lossy(valid));
            text.push_str(&WINDOWS_1252.decode_without_bom_handling(stray).0);
            self.guess = Some(WINDOWS_1252);
            bytes = rest;
        }
        if let Some(decoder) = &mut self.other {
            text.reserve(decoder.max_utf8_buffer_length(bytes.len()).unwrap_or_default());
            // With that much room, all the input is taken.
            let _ = decoder.decode_to_string(bytes, text, last);
        }
    }

    fn push_utf8(&mut self, valid: &str, text: &mut String) {
        self.seen_non_ascii = self.seen_non_ascii || !valid.is_ascii();
        text.push_str(valid);
    }

    /// Unifies line endings from `start` on. Byte-order marks and DOS end-of-file marks go from
    /// the start of every line, since files get concatenated.
    fn tidy(&mut self, text: &mut String, start: usize) {
        let piece = &text[start..];
        if self.previous != '\r' && memchr::memchr3(b'\r', 0xef, 0x1a, piece.as_bytes()).is_none() {
            self.previous = piece.chars().next_back().unwrap_or(self.previous);
            return;
        }
        for character in text.split_off(start).chars() {
            match (self.previous, character) {
                ('\n' | '\r', '\u{feff}' | '\x1a') => continue,
                ('\r', '\n') => {}
                (_, '\r') => text.push('\n'),
                _ => text.push(character),
            }
            self.previous = character;
        }
    }
}

/// Legacy text can pass for UTF-8 here and there, but hardly in most of its characters.
fn is_mostly_utf8(bytes: &[u8]) -> bool {
    let sound = |text: &str| text.chars().filter(|c| !c.is_ascii()).count();
    let chunks = || bytes.utf8_chunks();
    let broken = chunks().filter(|chunk| !chunk.invalid().is_empty()).count();
    chunks().map(|chunk| sound(chunk.valid())).sum::<usize>() > broken
}

fn detect(bytes: &[u8]) -> &'static Encoding {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(bytes, false);
    detector.guess(None, Utf8Detection::Deny)
}

fn declared_in_xml(first_line: &[u8]) -> Option<&'static Encoding> {
    let declaration = first_line.strip_prefix(b"<?xml")?.split(|&byte| byte == b'>').next()?;
    let value = &declaration[memchr::memmem::find(declaration, b"encoding")?..];
    let name = value.split(|byte| b"\"'".contains(byte)).nth(1)?;
    Encoding::for_label(name).filter(|&named| named != UTF_8 && named.is_ascii_compatible())
}
