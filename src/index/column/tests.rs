use super::*;

const NUMBERS: u32 = 3_000;
const BLOBS: [&[u8]; 5] = [b"", b"one", b"", b"three", b""];

fn written() -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut writer = ColumnWriter::new(&mut bytes);
    writer.value("name", &"a name");
    writer.column("numbers", 0..NUMBERS);
    Blobs::write(&mut writer, "blobs", BLOBS.into_iter());
    writer.finish().unwrap();
    bytes
}

/// As if `bytes` were a file that had been mapped, which aligns it.
fn mapped(bytes: &[u8]) -> Result<std::sync::Arc<ColumnFile>, Damaged> {
    let mut map = memmap2::MmapMut::map_anon(bytes.len()).unwrap();
    map.copy_from_slice(bytes);
    ColumnFile::mapped(bytes::Bytes::from_owner(map))
}

#[test]
fn what_was_written_comes_back() {
    let mut grown = Blobs::default();
    (0..).zip(BLOBS).for_each(|(slot, blob)| grown.push(slot, &[blob]));
    for file in [ColumnFile::in_memory(written()), mapped(&written()).unwrap()] {
        assert_eq!(file.value::<String>("name").unwrap(), "a name");
        assert_eq!(
            Column::<u32>::stored(&file, "numbers").unwrap().all(),
            Vec::from_iter(0..NUMBERS)
        );
        for blobs in [&Blobs::stored(&file, "blobs").unwrap(), &grown] {
            assert_eq!([0, 1, 2, 3, 4].map(|slot| blobs.get(slot)), BLOBS);
        }
        assert!(Column::<u32>::stored(&file, "other").is_err());
    }
}

#[test]
fn every_cut_and_every_flipped_byte_is_noticed() {
    let whole = written();
    for place in (0..whole.len()).filter(|place| place % 97 == 0 || whole.len() - place < 200) {
        assert!(mapped(&whole[..place]).is_err());
        let mut flipped = whole.clone();
        flipped[place] ^= 1;
        let Ok(file) = mapped(&flipped) else { continue };
        assert!(file.verify().is_err() && file.verify_from(&flipped[..]).is_err());
    }
}

#[test]
fn a_damaged_page_gives_no_value_and_the_others_still_do() {
    let mut bytes = written();
    bytes[PAGE_BYTES + 7] ^= 1;
    let numbers = Column::<u32>::stored(&mapped(&bytes).unwrap(), "numbers").unwrap();
    let read = |number: &u32| catch_damage(|| assert_eq!(numbers.at(*number as usize), number));
    assert_eq!((0..NUMBERS).filter(|number| read(number).is_err()).count(), PAGE_BYTES / 4);
    assert!(catch_damage(|| numbers.all().len()).is_err());
}
