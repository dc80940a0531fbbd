//! The bytes of a saved index: a header, arrays as they lie in memory, and a CRC-32 of it all.
//!
//! No array is allocated that the rest of the file could not fill, and nothing read is used before
//! the checksum agrees.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Write};

use bytemuck::Pod;

use crate::graph::Label;
use crate::network::draft::RankedGraph;
use crate::network::labels::{HubEntry, HubLabels, Roots};
use crate::network::names::Names;
use crate::network::topology::{BothWays, Lists};

const MAGIC: [u8; 16] = *b"graphsieve 2-hop";

/// Raise this when the layout, or what a source means, changes. As a native `usize`, it also tells
/// machines of another byte order or word size apart.
const VERSION: usize = 1;

const BUFFER_BYTES: usize = 1 << 18;

pub(super) fn write(file: &File, stamp: u128, indexed: &Indexed) -> io::Result<()> {
    let Indexed { graph, labels, warnings } = indexed;
    let mut writer =
        IndexWriter(BufWriter::with_capacity(BUFFER_BYTES, flate2::CrcWriter::new(file)));
    writer.value(MAGIC)?;
    writer.value(VERSION)?;
    writer.value(stamp)?;
    writer.texts(graph.vertices.all())?;
    writer.texts(graph.types.all())?;
    writer.texts(warnings)?;
    writer.lists(&graph.members)?;
    writer.both_ways(&graph.topology, IndexWriter::lists)?;
    writer.value(labels.hubs)?;
    writer.value(labels.roots.groups_per_vertex)?;
    writer.array(&labels.roots.groups)?;
    writer.array(&labels.roots.covered)?;
    writer.both_ways(&labels.entries, |writer, lists| {
        lists.iter().try_for_each(|list| writer.array(list))
    })?;
    writer.0.flush()?;
    writer.value(writer.0.get_ref().crc().sum())?;
    writer.0.flush()
}

pub(super) fn read(mut file: &File, stamp: u128) -> io::Result<Indexed> {
    let left = file.metadata()?.len().saturating_sub(size_of::<u32>() as u64);
    let content = flate2::CrcReader::new(file.take(left));
    let mut reader = IndexReader { content: BufReader::with_capacity(BUFFER_BYTES, content), left };
    check((reader.value()?, reader.value()?, reader.value()?) == (MAGIC, VERSION, stamp))?;
    let (vertices, types, warnings) = (reader.texts()?, reader.texts()?, reader.texts()?);
    let members = reader.lists()?;
    let topology = reader.both_ways(IndexReader::lists)?;
    let hubs = reader.value()?;
    let groups_per_vertex = reader.value()?;
    let roots = Roots { groups_per_vertex, groups: reader.array()?, covered: reader.array()? };
    let entries =
        reader.both_ways(|reader| vertices.iter().map(|_| reader.array::<HubEntry>()).collect())?;

    let mut sum = [0; size_of::<u32>()];
    file.read_exact(&mut sum)?;
    check(reader.left == 0 && u32::from_ne_bytes(sum) == reader.content.get_ref().crc().sum())?;
    let (vertices, types) = (Names::from_distinct(vertices), Names::from_distinct(types));
    Ok(Indexed {
        graph: RankedGraph { vertices, topology, types, members },
        labels: HubLabels { roots, entries, hubs },
        warnings: warnings.iter().map(Label::to_string).collect(),
    })
}

fn check(holds: bool) -> io::Result<()> {
    if holds { Ok(()) } else { Err(io::ErrorKind::InvalidData.into()) }
}

struct IndexWriter<'a>(BufWriter<flate2::CrcWriter<&'a File>>);

impl IndexWriter<'_> {
    fn value(&mut self, value: impl Pod) -> io::Result<()> {
        self.0.write_all(bytemuck::bytes_of(&value))
    }

    fn array(&mut self, values: &[impl Pod]) -> io::Result<()> {
        self.value(values.len())?;
        self.0.write_all(bytemuck::cast_slice(values))
    }

    fn texts(&mut self, texts: &[impl AsRef<str>]) -> io::Result<()> {
        self.value(texts.len())?;
        texts.iter().try_for_each(|text| self.array(text.as_ref().as_bytes()))
    }

    fn lists(&mut self, lists: &Lists) -> io::Result<()> {
        self.array(&lists.starts)?;
        self.array(&lists.items)
    }

    fn both_ways<T>(
        &mut self,
        both: &BothWays<T>,
        write: impl Fn(&mut Self, &T) -> io::Result<()>,
    ) -> io::Result<()> {
        self.value(u8::from(both.backward.is_some()))?;
        both.iter().try_for_each(|one| write(self, one))
    }
}

struct IndexReader<'a> {
    content: BufReader<flate2::CrcReader<io::Take<&'a File>>>,
    left: u64,
}

impl IndexReader<'_> {
    fn fill(&mut self, bytes: &mut [u8]) -> io::Result<()> {
        self.content.read_exact(bytes)?;
        self.left -= bytes.len() as u64;
        Ok(())
    }

    fn value<T: Pod>(&mut self) -> io::Result<T> {
        let mut value = T::zeroed();
        self.fill(bytemuck::bytes_of_mut(&mut value))?;
        Ok(value)
    }

    fn array<T: Pod>(&mut self) -> io::Result<Vec<T>> {
        let len: usize = self.value()?;
        check(len as u64 <= self.left / size_of::<T>() as u64)?;
        let mut values = bytemuck::zeroed_vec(len);
        self.fill(bytemuck::cast_slice_mut(&mut values))?;
        Ok(values)
    }

    fn texts(&mut self) -> io::Result<Vec<Label>> {
        let len: usize = self.value()?;
        (0..len)
            .map(|_| Ok(str::from_utf8(&self.array()?).map_err(io::Error::other)?.into()))
            .collect()
    }

    fn lists(&mut self) -> io::Result<Lists> {
        Ok(Lists { starts: self.array()?, items: self.array()? })
    }

    fn both_ways<T>(
        &mut self,
        read: impl Fn(&mut Self) -> io::Result<T>,
    ) -> io::Result<BothWays<T>> {
        let is_directed = self.value::<u8>()? != 0;
        Ok(BothWays {
            forward: read(self)?,
            backward: is_directed.then(|| read(self)).transpose()?,
        })
    }
}

/// All that is kept of a source.
pub(in crate::network) struct Indexed {
    pub graph: RankedGraph,
    pub labels: HubLabels,
    /// Repeated each time, since they still hold.
    pub warnings: Vec<String>,
}
