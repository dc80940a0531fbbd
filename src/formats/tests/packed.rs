//! Compressed files, archives, workbooks and Parquet.

use std::io::{Cursor, Write};

use super::*;

const TWO: [&str; 2] = ["1: C C O | 0-1:1 1-2:1", "2: C C O | 0-1:1 1-2:1"];

fn zip(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in members {
        archive.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

fn zstd(bytes: impl Read) -> Vec<u8> {
    zstd::encode_all(bytes, 1).unwrap()
}

#[test]
fn every_packing_gives_the_same_molecules_or_says_that_it_is_cut() {
    let text = b"CCO 1\nCC[O] |^1:2| 2\n".as_slice();
    let mut bzip2 = Vec::new();
    bzip2::read::BzEncoder::new(text, <_>::default()).read_to_end(&mut bzip2).unwrap();
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/files/packed/two.");
    let saved = ["smi.xz", "xlsx", "xls", "parquet"]
        .map(|it| std::fs::read(format!("{folder}{it}")).unwrap());
    let made =
        [zstd(text), bzip2, zip(&[("README", b"C is for carbon"), ("a/b.zst", &zstd(text))])];
    for (number, bytes) in saved.iter().chain(&made).enumerate() {
        let loaded = try_load(trickle(bytes, 3), &ReadOptions::default()).unwrap();
        assert_eq!(loaded.sketches(), TWO, "{number}");
        assert_eq!(
            GraphSpec::from_graph(&loaded.records[1].graph),
            GraphSpec::smiles("CC[O] |^1:2|")
        );
        refusal(&bytes[..bytes.len() / 2]);
    }
}

#[test]
fn an_archive_gives_all_its_files_and_names_those_that_it_cannot() {
    let loaded = load(zip(&[
        ("a.smi", b"CCO\n"),
        ("notes.txt", b"Notes\nn = nodes\nCite us\n"),
        ("b.smi", b"CCO\n"),
    ]));
    assert_eq!(loaded.sketches(), TWO);
    assert!(loaded.warnings[0].starts_with("f: ignored f/notes.txt"), "{:?}", loaded.warnings);
}

#[test]
fn a_tu_folder_may_be_zipped() {
    let bytes = zip(&[
        ("D/D_A.txt", b"1, 2\n2, 1\n"),
        ("D/D_graph_indicator.txt", b"1\n1\n2\n"),
        ("D/README.txt", b"n = nodes"),
        ("D/D_node_labels.txt", b"5\n6\n7\n"),
        ("D/D_node_attributes.txt", b"0.5\n"),
    ]);
    let loaded = load(bytes);
    assert_eq!(
        (loaded.sketches(), loaded.warnings),
        (vec!["1: 5 6 | 0-1:".into(), "2: 7 |".into()], vec![])
    );
}

#[test]
fn unpacking_has_limits() {
    let bomb = zstd(std::io::repeat(b'C').take(100 << 20));
    let mut stream = input::files(input::ByteStream::open(file(bomb)).unwrap()).unwrap().remove(0);
    let mut buffer = vec![0; 1 << 20];
    let mut reads = std::iter::repeat_with(|| stream.read_some(&mut buffer));
    let end = reads.find(|read| !matches!(read, Ok(1..))).unwrap();
    assert!(end.unwrap_err().to_string().contains("more than the limit of 64 MiB"));
    let nested = (0..6).fold(b"CCO\n".to_vec(), |bytes, _| zstd(&bytes[..]));
    assert!(refusal(nested).contains("packed more than 4 times"));
}
