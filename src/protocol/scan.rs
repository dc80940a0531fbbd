//! Measures encoded values in one pass, without building them and without recursion.

use rmp::Marker;

/// How deeply the brackets of a JSON text nest.
pub(super) fn json_depth(text: &str) -> usize {
    let (mut depth, mut deepest, mut in_string) = (0_usize, 0, false);
    let mut bytes = text.bytes();
    while let Some(byte) = bytes.next() {
        match byte {
            b'"' => in_string = !in_string,
            b'\\' if in_string => _ = bytes.next(),
            b'[' | b'{' if !in_string => {
                depth += 1;
                deepest = deepest.max(depth);
            }
            b']' | b'}' if !in_string => depth = depth.saturating_sub(1),
            _ => {}
        }
    }
    deepest
}

/// The start of a MessagePack value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Head {
    Scalar,
    Array { items: u64 },
    Map { entries: u64 },
}

impl Head {
    fn children(self) -> u64 {
        match self {
            Self::Scalar => 0,
            Self::Array { items } => items,
            Self::Map { entries } => 2 * entries,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(super) enum Malformed {
    #[error("it ends in the middle of a value")]
    Truncated,
    #[error("it holds the unused marker 0xc1")]
    UnusedMarker,
}

/// A position in MessagePack bytes.
#[derive(Clone, Copy)]
pub(super) struct Packed<'a> {
    pub rest: &'a [u8],
}

impl<'a> Packed<'a> {
    /// Steps over a whole scalar, or over the header of a container.
    pub fn head(&mut self) -> Result<Head, Malformed> {
        use Marker::*;
        let payload = match Marker::from_u8(self.number(1)? as u8) {
            FixArray(items) => return Ok(Head::Array { items: items.into() }),
            Array16 => return Ok(Head::Array { items: self.number(2)? }),
            Array32 => return Ok(Head::Array { items: self.number(4)? }),
            FixMap(entries) => return Ok(Head::Map { entries: entries.into() }),
            Map16 => return Ok(Head::Map { entries: self.number(2)? }),
            Map32 => return Ok(Head::Map { entries: self.number(4)? }),
            Reserved => return Err(Malformed::UnusedMarker),
            FixPos(_) | FixNeg(_) | Null | True | False => 0,
            U8 | I8 => 1,
            U16 | I16 | FixExt1 => 2,
            FixExt2 => 3,
            U32 | I32 | F32 => 4,
            FixExt4 => 5,
            U64 | I64 | F64 => 8,
            FixExt8 => 9,
            FixExt16 => 17,
            FixStr(bytes) => bytes.into(),
            Str8 | Bin8 => self.number(1)?,
            Str16 | Bin16 => self.number(2)?,
            Str32 | Bin32 => self.number(4)?,
            Ext8 => self.number(1)? + 1,
            Ext16 => self.number(2)? + 1,
            Ext32 => self.number(4)? + 1,
        };
        self.take(payload).map(|_| Head::Scalar)
    }

    /// Steps over one whole value, and returns its bytes.
    pub fn value(&mut self) -> Result<&'a [u8], Malformed> {
        let start = self.rest;
        let mut owed = 1_u64;
        while owed > 0 {
            owed = (owed - 1).saturating_add(self.head()?.children());
        }
        Ok(&start[..start.len() - self.rest.len()])
    }

    /// How deeply the next value nests. Stops counting past `enough`, or at a fault.
    pub fn depth(mut self, enough: usize) -> usize {
        let mut owed_by_level = vec![1_u64];
        let mut deepest = 0;
        while let Some(owed) = owed_by_level.last_mut().filter(|_| deepest <= enough) {
            if *owed == 0 {
                owed_by_level.pop();
                continue;
            }
            *owed -= 1;
            let Ok(head) = self.head() else { break };
            if head != Head::Scalar {
                deepest = deepest.max(owed_by_level.len());
                owed_by_level.push(head.children());
            }
        }
        deepest
    }

    fn take(&mut self, bytes: u64) -> Result<&'a [u8], Malformed> {
        let bytes = usize::try_from(bytes).map_err(|_| Malformed::Truncated)?;
        self.rest.split_off(..bytes).ok_or(Malformed::Truncated)
    }

    fn number(&mut self, bytes: u64) -> Result<u64, Malformed> {
        Ok(self.take(bytes)?.iter().fold(0, |number, &byte| number << 8 | u64::from(byte)))
    }
}
