//! However a file was saved, it gives the same graphs or says why not.

use std::io::Write;

use super::*;

/// One file of each format, each with one graph whose id is not ASCII.
const SAMPLES: &[&str] = &[
    "café,2,1,C,O,0,1,1\n",
    "t # café\nv 0 C\nv 1 O\ne 0 1 1\n",
    "{\"id\": \"café\", \"graph\": {\"vertices\": [\"C\", \"O\"], \"edges\": [[0, 1, 1]]}}\n",
    "#café\n2\nC\nO\n1\n0 1 1\n",
    "CO café\n",
    "name,smiles\ncafé,CO\n",
    "café\n\n\n  2  1  0  0  0  0  0  0  0  0999 V2000\n    \
     0.0000    0.0000    0.0000 C   0  0\n    1.0000    0.0000    0.0000 O   0  0\n  \
     1  2  1  0\nM  END\n$$$$\n",
    "<graphml>\n<key id='k' attr.name='label'/><graph id='café'>\n\
     <node id='a'><data key='k'>C</data></node><node id='b'><data key='k'>O</data></node>\n\
     <edge source='a' target='b'><data key='k'>1</data></edge></graph></graphml>\n",
];

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn savings(text: &str) -> Vec<(&'static str, Vec<u8>)> {
    let marked = format!("\u{feff}{text}");
    let (front, back) = text.as_bytes().split_at(9);
    vec![
        ("clean", text.into()),
        ("byte-order mark", marked.clone().into()),
        ("UTF-16LE", marked.encode_utf16().flat_map(u16::to_le_bytes).collect()),
        ("UTF-16BE", marked.encode_utf16().flat_map(u16::to_be_bytes).collect()),
        ("unmarked UTF-16", text.encode_utf16().flat_map(u16::to_le_bytes).collect()),
        ("CRLF", text.replace('\n', "\r\n").into()),
        ("CR", text.replace('\n', "\r").into()),
        ("no last newline", text.trim_end().into()),
        ("DOS end mark", format!("{text}\x1a").into()),
        ("blank lines", format!("\n\n{text}\n \n").into()),
        ("gzip", gzip(text.as_bytes())),
        ("two gzip members", [gzip(front), gzip(back)].concat()),
    ]
}

#[test]
fn every_saving_of_every_format_gives_the_same_graph() {
    for sample in SAMPLES {
        for (saving, bytes) in savings(sample) {
            for at_a_time in [1, 3, 1 << 16] {
                let loaded = try_load(trickle(&bytes, at_a_time), &ReadOptions::default());
                let loaded = loaded.unwrap_or_else(|error| panic!("{saving} {sample}: {error}"));
                assert_eq!(loaded.sketches(), ["café: C O | 0-1:1"], "{saving} {sample}");
                assert_eq!(loaded.warnings, [""; 0], "{saving} {sample}");
            }
        }
    }
}

#[test]
fn a_legacy_code_page_is_guessed_aloud_or_chosen() {
    for sample in SAMPLES {
        let loaded = load(encoding_rs::WINDOWS_1252.encode(sample).0);
        assert_eq!(loaded.ids(), ["café"]);
        assert!(loaded.warnings[0].contains("not UTF-8, so it was read as windows-125"));
    }
    let options = ReadOptions { encoding: Some(encoding_rs::KOI8_R), ..ReadOptions::default() };
    let loaded = try_load(file(encoding_rs::KOI8_R.encode("CCO спирт").0), &options).unwrap();
    assert_eq!((loaded.ids(), loaded.warnings.len()), (vec!["спирт"], 0));
}

#[test]
fn a_pasted_legacy_line_does_not_spoil_utf8() {
    assert_eq!(load(b"C \xce\xb1\nN caf\xe9\nO \xce\xb2\n").ids(), ["α", "café", "β"]);
    assert_eq!(load(b"N \xce\xb1\xce\xb2\xb5\n").ids(), ["αβµ"]);
}

#[test]
fn xml_may_declare_its_encoding() {
    let loaded =
        load(b"<?xml version='1.0' encoding='ISO-8859-2'?><graphml><graph id='\xb3'/></graphml>");
    assert_eq!((loaded.ids(), loaded.warnings.len()), (vec!["ł"], 0));
}

#[test]
fn what_is_not_text_is_refused_by_name() {
    assert!(refusal(b"PK\x03\x04....").contains("Excel workbook"));
    assert!(refusal(b"\x7fELF\x02\x01\x01\0\0").contains("binary"));
    assert_eq!(load("PAR1,1,0,A\n").ids(), ["PAR1"]);
    let whole = gzip("g,1,0,A\n".repeat(100).as_bytes());
    assert!(refusal(&whole[..whole.len() - 6]).contains("gzip data is damaged or cut short"));
    assert_eq!(refusal(""), "f has no readable record");
    assert!(refusal("Dear reader,\nthis is a letter.\n").contains("--format"));
}

#[test]
fn an_endless_record_is_refused() {
    let mut options = ReadOptions::default();
    (options.limits.graph_vertices, options.limits.graph_edges) = (10, 10);
    options.limits.request_bytes = 1 << 17;
    for start in ["g,1,0,", "t # g\nv 0 ", "{\"id\": \"", "<graphml><graph id='"] {
        let endless = start.as_bytes().chain(std::io::repeat(b'x'));
        let error = try_load(Input::Reader(Box::new(endless), "f".into()), &options).err().unwrap();
        assert!(error.contains("past the limit of 131072 bytes"), "{error}");
    }
}
