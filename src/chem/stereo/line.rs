//! The stereo marks of SMILES and SMARTS: `@` and `@@` on atoms, `/` and `\` on bonds.

use smallvec::SmallVec;

use super::marks::{Centre, DoubleBond, Stereo};
use crate::chem::structure::BondAdjacency;

/// False only if a line has no stereo marks.
pub fn has_line_marks(text: &str) -> bool {
    memchr::memchr3(b'@', b'/', b'\\', text.as_bytes()).is_some()
}

/// A centre as a line has it.
pub struct WrittenCentre<'a> {
    pub atom: u32,
    /// In the order written, with a ring closure where its digit stands.
    pub neighbours: &'a [u32],
    /// No atom comes before it.
    pub is_first: bool,
    pub has_hydrogen: bool,
    pub ring_closures: usize,
    pub has_multiple_bond: bool,
}

impl WrittenCentre<'_> {
    /// What `@` means here.
    ///
    /// An implicit ligand stands right after the atom that comes before. The standard leaves lone
    /// pairs vague, and they are placed as RDKit places them, which wrote most of what is read.
    pub fn anticlockwise(&self) -> Centre {
        let inverts = match self.has_hydrogen {
            true => self.is_first,
            false => self.ring_closures == 1 && !self.has_multiple_bond,
        };
        Centre::new(self.atom, self.neighbours).inverted_if(inverts && self.neighbours.len() == 3)
    }
}

/// Collects the marks of a line from the text of each atom and bond, once that has been read.
#[derive(Default)]
pub struct LineMarks {
    atoms: usize,
    centres: Vec<AtomMark>,
    bonds: Vec<LineBond>,
    has_other_marks: bool,
}

struct AtomMark {
    atom: u32,
    is_clockwise: bool,
    has_hydrogen: bool,
}

struct LineBond {
    ends: [u32; 2],
    /// For each end, where the line names its other one: 0 for the atom that it follows.
    offsets: [usize; 2],
    is_closure: bool,
    is_double: bool,
    is_multiple: bool,
    /// Whether its second end lies above its first.
    rises: Option<bool>,
}

impl LineMarks {
    pub fn atom(&mut self, atom: u32, text: &[u8]) {
        self.atoms += 1;
        // The brackets and parentheses that are open, of which a recursive SMARTS has several.
        let mut open = SmallVec::<[u8; 8]>::new();
        let (mut is_clockwise, mut has_hydrogen) = (None, false);
        for (at, &byte) in text.iter().enumerate() {
            let (before, after) = (text[at.saturating_sub(1)], &text[at + 1..]);
            match (byte, open.as_slice()) {
                (b'[' | b'(', _) => open.push(byte),
                (b']' | b')', _) => _ = open.pop(),
                (b'@', [_]) if before == b'@' => {}
                (b'@', [_]) if is_clockwise.is_none() && before != b'!' => {
                    is_clockwise = tetrahedral_mark(after);
                    self.has_other_marks |= is_clockwise.is_none();
                }
                (b'@', [.., b'[']) | (b'/' | b'\\', _) => self.has_other_marks = true,
                (b'H', [_]) if before != b'!' && before != b'T' => {
                    has_hydrogen |= !matches!(after, [b'0' | b'2'..=b'9' | b'a'..=b'z', ..]);
                }
                _ => {}
            }
        }
        let mark = |is_clockwise| AtomMark { atom, is_clockwise, has_hydrogen };
        self.centres.extend(is_clockwise.map(mark));
    }

    /// A bond to an atom whose text starts at `offset`.
    pub fn chain_bond(&mut self, ends: [u32; 2], offset: usize, text: &[u8]) {
        self.bond(ends, [offset, 0], [text, b""], false);
    }

    /// A ring closure, with the offset of its number and the text before that at each end.
    pub fn ring_closure(&mut self, ends: [u32; 2], offsets: [usize; 2], texts: [&[u8]; 2]) {
        self.bond(ends, offsets, texts, true);
    }

    fn bond(&mut self, ends: [u32; 2], offsets: [usize; 2], texts: [&[u8]; 2], is_closure: bool) {
        let mut slash = |text: &[u8]| {
            let at = text.iter().position(|byte| matches!(byte, b'/' | b'\\'))?;
            let is_plain = !text.iter().any(|byte| matches!(byte, b'?' | b',' | b'!'));
            self.has_other_marks |= !is_plain;
            is_plain.then_some(text[at] == b'/')
        };
        let rises = slash(texts[0]).or_else(|| slash(texts[1]).map(|rises| !rises));
        let starts_with = |symbol| texts.iter().any(|text| text.first() == Some(&symbol));
        let is_double = starts_with(b'=') && !texts.iter().any(|text| text.contains(&b','));
        let is_multiple = starts_with(b'=') || starts_with(b'#');
        self.bonds.push(LineBond { ends, offsets, is_closure, is_double, is_multiple, rises });
    }

    pub fn finish(self) -> Stereo {
        let adjacency = BondAdjacency::new(self.atoms, self.bonds.iter().map(|bond| bond.ends));
        let centres = self.centres.iter().filter_map(|mark| self.centre(mark, &adjacency));
        let doubles = self.bonds.iter().filter(|bond| bond.is_double);
        let double_bonds = doubles.filter_map(|bond| {
            let [one, other] = bond.ends.map(|end| self.marked_substituent(end, &adjacency));
            let ((first, is_above), (second, is_also_above)) = one.zip(other)?;
            let (substituents, is_trans) = ([first, second], is_above != is_also_above);
            Some(DoubleBond { ends: bond.ends, substituents, is_trans })
        });
        Stereo {
            centres: centres.collect(),
            double_bonds: double_bonds.collect(),
            has_other_marks: self.has_other_marks,
        }
    }

    fn centre(&self, mark: &AtomMark, adjacency: &BondAdjacency) -> Option<Centre> {
        let links = Some(adjacency.of(mark.atom)).filter(|links| links.len() <= 4)?;
        let bonds = || links.iter().map(|link| &self.bonds[link.bond as usize]);
        let offset = |bond: &LineBond| bond.offsets[usize::from(bond.ends[1] == mark.atom)];
        let mut written: SmallVec<[_; 4]> =
            bonds().map(offset).zip(links.iter().map(|link| link.atom)).collect();
        written.sort_unstable();
        let centre = WrittenCentre {
            atom: mark.atom,
            neighbours: &written.iter().map(|it| it.1).collect::<SmallVec<[_; 4]>>(),
            is_first: bonds().all(|bond| offset(bond) > 0),
            has_hydrogen: mark.has_hydrogen,
            ring_closures: bonds().filter(|bond| bond.is_closure).count(),
            has_multiple_bond: bonds().any(|bond| bond.is_multiple),
        };
        Some(centre.anticlockwise().inverted_if(mark.is_clockwise))
    }

    /// A neighbour of `end`, and whether it lies above. Two on the same side cancel each other.
    fn marked_substituent(&self, end: u32, adjacency: &BondAdjacency) -> Option<(u32, bool)> {
        let links = Some(adjacency.of(end)).filter(|links| links.len() <= 3)?;
        let mut marked = links.iter().filter_map(|link| {
            let bond = &self.bonds[link.bond as usize];
            Some((link.atom, bond.rises? == (bond.ends[0] == end)))
        });
        marked.next().filter(|first| marked.all(|other| other.1 != first.1))
    }
}

/// Whether what follows an `@` makes it clockwise. `None` if it is no plain tetrahedral mark.
fn tetrahedral_mark(after: &[u8]) -> Option<bool> {
    match after {
        [b'?', ..] | [b'@', b'?', ..] => None,
        [b'@', ..] | [b'T', b'H', b'2', ..] => Some(true),
        [b'A', b'L', ..] | [b'S', b'P', ..] | [b'T', b'B', ..] | [b'O', b'H', ..] => None,
        _ => Some(false),
    }
}
