//! What SMILES and SMARTS share: chains, branches, ring closures and dots.
//!
//! Branches are kept on a heap stack, so their depth is bounded only by the number of atoms.

use std::ops::Range;

use foldhash::HashMap;
use smallvec::SmallVec;

use super::element::Element;
use super::error::{ChemError, Place};
use super::stereo::{LineMarks, Stereo, has_line_marks};
use super::structure::StereoMarks;

/// A position in a line of text.
pub(super) struct Scanner<'a> {
    text: &'a str,
    at: usize,
    place: fn(usize) -> Place,
}

impl<'a> Scanner<'a> {
    pub fn new(text: &'a str, place: fn(usize) -> Place) -> Self {
        Self { text, at: 0, place }
    }

    pub fn rest(&self) -> &'a [u8] {
        &self.text.as_bytes()[self.at..]
    }

    /// What has been consumed from byte `start` on.
    fn since(&self, start: usize) -> &'a [u8] {
        &self.text.as_bytes()[start..self.at]
    }

    pub fn peek(&self) -> Option<u8> {
        self.text.as_bytes().get(self.at).copied()
    }

    pub fn skip(&mut self, bytes: usize) {
        self.at += bytes;
    }

    pub fn eat(&mut self, byte: u8) -> bool {
        let found = self.peek() == Some(byte);
        self.at += usize::from(found);
        found
    }

    pub fn expect(&mut self, byte: u8) -> Result<(), ChemError> {
        if self.eat(byte) { Ok(()) } else { Err(self.expected(&format!("`{}`", char::from(byte)))) }
    }

    /// The place of the next character. Only ASCII is ever consumed, so bytes count characters.
    pub fn place(&self) -> Place {
        (self.place)(self.at + 1)
    }

    pub fn expected(&self, what: &str) -> ChemError {
        self.place().syntax(match self.text[self.at..].chars().next() {
            Some(found) => format!("expected {what}, found {found:?}"),
            None => format!("expected {what}, but the text ends"),
        })
    }

    /// A run of digits, if one is next.
    pub fn number<T: TryFrom<u64>>(&mut self) -> Result<Option<T>, ChemError> {
        let (place, start) = (self.place(), self.at);
        let mut number = 0_u64;
        while let Some(digit @ b'0'..=b'9') = self.peek() {
            number = number.saturating_mul(10).saturating_add((digit - b'0').into());
            self.at += 1;
        }
        if self.at == start {
            return Ok(None);
        }
        T::try_from(number).map(Some).map_err(|_| place.syntax("the number is too large"))
    }

    pub fn required_number<T: TryFrom<u64>>(&mut self) -> Result<T, ChemError> {
        self.number()?.ok_or_else(|| self.expected("a number"))
    }

    /// An element that needs no brackets, and whether it is written as aromatic.
    pub fn organic_element(&mut self) -> Option<(Element, bool)> {
        let (element, length) = match self.rest() {
            [b'C', b'l', ..] => (Element::CL, 2),
            [b'B', b'r', ..] => (Element::BR, 2),
            [b'C' | b'c', ..] => (Element::C, 1),
            [b'N' | b'n', ..] => (Element::N, 1),
            [b'O' | b'o', ..] => (Element::O, 1),
            [b'S' | b's', ..] => (Element::S, 1),
            [b'P' | b'p', ..] => (Element::P, 1),
            [b'B' | b'b', ..] => (Element::B, 1),
            [b'F', ..] => (Element::F, 1),
            [b'I', ..] => (Element::I, 1),
            _ => return None,
        };
        let aromatic = self.rest()[0].is_ascii_lowercase();
        self.at += length;
        Some((element, aromatic))
    }

    /// An element inside brackets, and whether it is written as aromatic.
    pub fn element(&mut self) -> Option<(Element, bool)> {
        let rest = self.rest();
        let symbol = |length| Some(((Element::from_symbol(rest.get(..length)?)?, false), length));
        let (found, length) = match rest {
            [b's', b'e', ..] => ((Element::SE, true), 2),
            [b's', b'i', ..] => ((Element::SI, true), 2),
            [b'a', b's', ..] => ((Element::AS, true), 2),
            [b't', b'e', ..] => ((Element::TE, true), 2),
            [b'a'..=b'z', ..] => return self.organic_element(),
            _ => symbol(2).or_else(|| symbol(1))?,
        };
        self.at += length;
        Some(found)
    }

    /// `+`, `--` or `+2`, if a charge is next.
    pub fn charge(&mut self) -> Result<Option<i8>, ChemError> {
        let Some(sign @ (b'+' | b'-')) = self.peek() else { return Ok(None) };
        self.at += 1;
        let mut size = 1_i8;
        match self.number()? {
            Some(number) => size = number,
            None => {
                while size < i8::MAX && self.eat(sign) {
                    size += 1;
                }
            }
        }
        Ok(Some(if sign == b'+' { size } else { -size }))
    }

    /// Passes over a run of `!`, and says whether it negates.
    pub fn negation(&mut self) -> bool {
        let mut negated = false;
        while self.eat(b'!') {
            negated = !negated;
        }
        negated
    }

    /// Passes over `@`, `@@`, `@TB7` and their like, and says whether one was there.
    pub fn chirality(&mut self) -> Result<bool, ChemError> {
        if !self.eat(b'@') {
            return Ok(false);
        }
        if let Some(b"TH" | b"AL" | b"SP" | b"TB" | b"OH") = self.rest().get(..2) {
            self.at += 2;
            self.number::<u8>()?;
        } else {
            self.eat(b'@');
        }
        Ok(true)
    }

    /// Passes over an atom map, if there is one, and the closing bracket.
    pub fn close_bracket(&mut self) -> Result<(), ChemError> {
        if self.eat(b':') {
            self.required_number::<u32>()?;
        }
        self.expect(b']')
    }

    fn ring_number(&mut self) -> Result<u32, ChemError> {
        let (number, length) = match *self.rest() {
            [digit @ b'0'..=b'9', ..] => (digit - b'0', 1),
            [b'%', tens @ b'0'..=b'9', ones @ b'0'..=b'9', ..] => {
                ((tens - b'0') * 10 + (ones - b'0'), 3)
            }
            [b'%', b'(', ..] => {
                self.at += 2;
                let number = self.required_number()?;
                return self.expect(b')').map(|()| number);
            }
            _ => {
                return Err(self
                    .place()
                    .syntax("`%` needs two digits, or a number in parentheses"));
            }
        };
        self.at += length;
        Ok(number.into())
    }
}

/// How one notation spells atoms and bonds, and what it builds from them.
pub(super) trait Dialect {
    type Bond: Copy;

    /// Reads and adds the atom that must come next, and returns its number.
    fn atom(&mut self, scanner: &mut Scanner) -> Result<u32, ChemError>;

    /// Reads a bond, if one comes next.
    fn bond(&mut self, scanner: &mut Scanner) -> Result<Option<Self::Bond>, ChemError>;

    fn connect(&mut self, from: u32, to: u32, bond: Option<Self::Bond>) -> Result<(), ChemError>;

    /// The atoms from here to [`Self::close_group`] are in parentheses of their own, as in `(C.O)`.
    fn open_group(&mut self, place: Place) -> Result<(), ChemError> {
        Err(place.unsupported("outside a SMARTS, component-level grouping"))
    }

    fn close_group(&mut self) {}
}

/// A ring closure that waits for its other end.
struct OpenRing<B> {
    atom: u32,
    bond: Option<B>,
    /// Where its bond is spelled. Its number follows.
    spelling: Range<usize>,
    place: Place,
}

/// Open ring closures by number. Single digits, which nearly all are, need no hashing.
struct OpenRings<B> {
    digits: [Option<OpenRing<B>>; 10],
    others: Option<HashMap<u32, Option<OpenRing<B>>>>,
}

impl<B> OpenRings<B> {
    fn slot(&mut self, number: u32) -> &mut Option<OpenRing<B>> {
        match self.digits.get_mut(number as usize) {
            Some(slot) => slot,
            None => self.others.get_or_insert_default().entry(number).or_default(),
        }
    }

    fn first_place(&self) -> Option<Place> {
        let others = self.others.iter().flat_map(HashMap::values);
        self.digits.iter().chain(others).flatten().map(|ring| ring.place).min()
    }
}

/// Reads one atom or more, up to the end of the text or a `)` that closes nothing.
pub(super) fn read<D: Dialect>(
    scanner: &mut Scanner,
    dialect: &mut D,
    marks: Option<&mut LineMarks>,
) -> Result<(), ChemError> {
    let rings = OpenRings { digits: Default::default(), others: None };
    LineReader { scanner, dialect, marks, branches: SmallVec::new(), group: None, rings }.read()
}

/// Reads a whole text, which may be empty.
pub(super) fn read_all(
    mut scanner: Scanner,
    dialect: &mut impl Dialect,
    marks: StereoMarks,
) -> Result<Stereo, ChemError> {
    let is_wanted = marks == StereoMarks::Read && has_line_marks(scanner.text);
    let mut marks = is_wanted.then(LineMarks::default);
    if scanner.peek().is_some() {
        read(&mut scanner, dialect, marks.as_mut())?;
    }
    match scanner.peek() {
        Some(_) => Err(scanner.place().syntax("this `)` closes no branch")),
        None => Ok(marks.map(LineMarks::finish).unwrap_or_default()),
    }
}

struct LineReader<'a, 'text, D: Dialect> {
    scanner: &'a mut Scanner<'text>,
    dialect: &'a mut D,
    marks: Option<&'a mut LineMarks>,
    /// The atom that each open branch hangs from.
    branches: SmallVec<[(u32, Place); 8]>,
    /// Where the open component group began.
    group: Option<Place>,
    rings: OpenRings<D::Bond>,
}

impl<D: Dialect> LineReader<'_, '_, D> {
    fn read(mut self) -> Result<(), ChemError> {
        let mut last = self.first_atom()?;
        while let Some(byte) = self.scanner.peek() {
            match byte {
                b')' => {
                    match self.branches.pop() {
                        Some((parent, _)) => last = parent,
                        None if self.group.take().is_some() => {
                            self.close_group()?;
                            continue;
                        }
                        None => break,
                    }
                    self.scanner.skip(1);
                    continue;
                }
                b'(' => {
                    self.branches.push((last, self.scanner.place()));
                    self.scanner.skip(1);
                }
                b'>' => return Err(self.scanner.place().unsupported("a reaction")),
                _ => {}
            }
            last = match self.scanner.eat(b'.') {
                true => self.first_atom()?,
                false => self.bond_from(last, byte == b'(')?,
            };
        }
        if let Some(place) = self.branches.pop().map(|branch| branch.1).or(self.group) {
            return Err(place.syntax("this branch is never closed"));
        }
        let unclosed = self.rings.first_place();
        unclosed.map_or(Ok(()), |place| Err(place.syntax("this ring is never closed")))
    }

    fn first_atom(&mut self) -> Result<u32, ChemError> {
        let place = self.scanner.place();
        if self.group.is_none() && self.branches.is_empty() && self.scanner.eat(b'(') {
            self.dialect.open_group(place)?;
            self.group = Some(place);
        }
        match self.scanner.peek() {
            Some(b'>') => Err(self.scanner.place().unsupported("a reaction")),
            _ => self.atom(),
        }
    }

    fn close_group(&mut self) -> Result<(), ChemError> {
        self.scanner.skip(1);
        self.dialect.close_group();
        match self.scanner.peek() {
            None | Some(b'.' | b'>') => Ok(()),
            Some(_) => Err(self.scanner.expected("`.` after a component group")),
        }
    }

    #[inline]
    fn atom(&mut self) -> Result<u32, ChemError> {
        let start = self.scanner.at;
        let atom = self.dialect.atom(self.scanner)?;
        if let Some(marks) = &mut self.marks {
            marks.atom(atom, self.scanner.since(start));
        }
        Ok(atom)
    }

    /// Reads a bond with the atom or ring number after it, and returns the atom to go on from.
    #[inline]
    fn bond_from(&mut self, last: u32, starts_branch: bool) -> Result<u32, ChemError> {
        let start = self.scanner.at;
        let bond = self.dialect.bond(self.scanner)?;
        let (text, spelling) = (self.scanner.text.as_bytes(), start..self.scanner.at);
        if starts_branch || !matches!(self.scanner.peek(), Some(b'0'..=b'9' | b'%')) {
            let atom = self.atom()?;
            self.dialect.connect(last, atom, bond)?;
            if let Some(marks) = &mut self.marks {
                marks.chain_bond([last, atom], spelling.end, &text[spelling]);
            }
            return Ok(atom);
        }
        let place = self.scanner.place();
        let slot = self.rings.slot(self.scanner.ring_number()?);
        let Some(open) = slot.take() else {
            *slot = Some(OpenRing { atom: last, bond, spelling, place });
            return Ok(last);
        };
        // If both ends spell the bond, the first counts.
        match open.bond {
            Some(_) => self.dialect.connect(open.atom, last, open.bond)?,
            None => self.dialect.connect(last, open.atom, bond)?,
        }
        if let Some(marks) = &mut self.marks {
            let offsets = [open.spelling.end, spelling.end];
            marks.ring_closure([open.atom, last], offsets, [&text[open.spelling], &text[spelling]]);
        }
        Ok(last)
    }
}
