//! A graph's fields, encoded as they lie in a segment.
//!
//! Each field is its name and then its value, both with their lengths before them. A value is a tag
//! and its text; a list's text is its members, each with its length.

use std::fmt;

use foldhash::HashMap;

use super::Value;

const NULL: u8 = 0;
const FALSE: u8 = 1;
const TRUE: u8 = 2;
const NUMBER: u8 = 3;
const TEXT: u8 = 4;
const LIST: u8 = 5;

/// Named values, in the order in which they were given. No name stands twice.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(crate) struct Fields(Vec<u8>);

/// Borrowed [`Fields`].
#[derive(Clone, Copy)]
pub(crate) struct Row<'a>(&'a [u8]);

impl Fields {
    /// Adds a field whose name is new.
    pub fn push(&mut self, name: &str, value: &Value<'_>) {
        put_length(name.len(), &mut self.0);
        self.0.extend(name.as_bytes());
        put_value(value, &mut self.0);
    }

    pub fn row(&self) -> Row<'_> {
        Row(&self.0)
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, Value<'_>)> {
        self.row().iter()
    }

    /// These fields, with the values that `other` gives them, and then the rest of `other`.
    pub fn overlaid_with(&self, other: &Self) -> Self {
        let mut newer: HashMap<_, _> = other.iter().filter(|it| it.1 != Value::Null).collect();
        let mut all: Vec<_> =
            self.iter().map(|(name, own)| (name, newer.remove(name).unwrap_or(own))).collect();
        all.extend(other.iter().filter(|(name, _)| newer.contains_key(name)));
        all.into_iter().collect()
    }

    /// The text of each number that a message would spell in another way, if there is one.
    pub fn spellings(&self) -> Option<Self> {
        let spelt = self.iter().filter(|(_, value)| value.has_own_spelling());
        let texts =
            spelt.map(|(name, number)| (name, Value::Text(number.text().into_owned().into())));
        Some(texts.collect()).filter(|texts: &Self| !texts.is_empty())
    }

    /// Undoes what a message did to the numbers, given their [`spellings`](Self::spellings). A client
    /// may have changed a number since it fetched both, and then the number counts.
    pub fn spelt_as(&self, spellings: &Self) -> Self {
        let (texts, mut spelt) = (spellings.iter().collect::<HashMap<_, _>>(), Self::default());
        for (name, value) in self.iter() {
            let as_written = texts.get(name).map(|text| Value::Number(text.text()));
            let is_same =
                |it: &Value| matches!(value, Value::Number(_)) && it.number() == value.number();
            spelt.push(name, as_written.filter(is_same).as_ref().unwrap_or(&value));
        }
        spelt
    }

    pub fn len(&self) -> usize {
        self.row().entries().count()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }
}

impl<'a> Row<'a> {
    /// Takes what [`Fields::as_bytes`] gave. Other bytes read as some fields or none, and never panic.
    pub fn new(bytes: &'a [u8]) -> Self {
        Self(bytes)
    }

    pub fn iter(self) -> impl Iterator<Item = (&'a str, Value<'a>)> {
        self.entries().filter_map(|(name, value)| Some((str::from_utf8(name).ok()?, decode(value))))
    }

    pub fn names(self) -> impl Iterator<Item = &'a str> {
        self.entries().filter_map(|(name, _)| str::from_utf8(name).ok())
    }

    pub fn get(self, name: &str) -> Value<'a> {
        let found = self.entries().find(|(own, _)| *own == name.as_bytes());
        found.map_or(Value::Null, |(_, value)| decode(value))
    }

    fn entries(mut self) -> impl Iterator<Item = (&'a [u8], &'a [u8])> {
        std::iter::from_fn(move || Some((take(&mut self.0)?, take(&mut self.0)?)))
    }
}

impl From<Row<'_>> for Fields {
    fn from(row: Row<'_>) -> Self {
        Self(row.0.to_vec())
    }
}

/// Leaves out nulls, since an absent field is null.
impl<'a, N: AsRef<str>> FromIterator<(N, Value<'a>)> for Fields {
    fn from_iter<I: IntoIterator<Item = (N, Value<'a>)>>(entries: I) -> Self {
        let mut fields = Self::default();
        for (name, value) in entries.into_iter().filter(|(_, value)| *value != Value::Null) {
            fields.push(name.as_ref(), &value);
        }
        fields
    }
}

impl fmt::Debug for Fields {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.iter()).finish()
    }
}

fn put_length(length: usize, out: &mut Vec<u8>) {
    postcard::to_io(&length, out).expect("a vector takes every write");
}

fn put_value(value: &Value<'_>, out: &mut Vec<u8>) {
    let mut list = Vec::new();
    let (tag, text) = match value {
        Value::Null => (NULL, &[][..]),
        Value::Bool(bool) => (if *bool { TRUE } else { FALSE }, &[][..]),
        Value::Number(text) => (NUMBER, text.as_bytes()),
        Value::Text(text) => (TEXT, text.as_bytes()),
        Value::List(members) => {
            members.iter().for_each(|member| put_value(member, &mut list));
            (LIST, &list[..])
        }
    };
    put_length(1 + text.len(), out);
    out.push(tag);
    out.extend(text);
}

/// Takes a length, and then so many bytes.
fn take<'a>(bytes: &mut &'a [u8]) -> Option<&'a [u8]> {
    let taken;
    (taken, *bytes) = postcard::take_from_bytes(bytes).ok()?;
    Some(taken)
}

fn decode(value: &[u8]) -> Value<'_> {
    match value.split_first() {
        Some((&LIST, mut rest)) => {
            Value::List(std::iter::from_fn(|| take(&mut rest)).map(decode_member).collect())
        }
        _ => decode_member(value),
    }
}

fn decode_member(value: &[u8]) -> Value<'_> {
    match value {
        [tag @ (FALSE | TRUE)] => Value::Bool(*tag == TRUE),
        [NUMBER, text @ ..] => Value::Number(String::from_utf8_lossy(text)),
        [TEXT, text @ ..] => Value::Text(String::from_utf8_lossy(text)),
        _ => Value::Null,
    }
}
