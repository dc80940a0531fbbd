//! The patterns of `LIKE`, which also serve `STARTS WITH`, `ENDS WITH` and `CONTAINS`.

/// The pieces between the pattern's `%`s. There is at least one.
#[derive(Debug)]
pub(crate) struct LikePattern(Vec<Piece>);

#[derive(Debug, Default)]
struct Piece {
    /// A stand-in stands for each `_`.
    text: String,
    /// The places of the `_`s among its characters, in order.
    wildcards: Vec<usize>,
    characters: usize,
}

impl Piece {
    fn literal(text: &str) -> Self {
        Self { text: text.to_owned(), wildcards: Vec::new(), characters: text.chars().count() }
    }

    /// What is left of `text`, if it starts with this piece.
    fn strip_from<'a>(&self, text: &'a str) -> Option<&'a str> {
        let (mut rest, mut wildcards) = (text.chars(), self.wildcards.iter().peekable());
        for (place, wanted) in self.text.chars().enumerate() {
            let found = rest.next()?;
            if wildcards.next_if_eq(&&place).is_none() && found != wanted {
                return None;
            }
        }
        Some(rest.as_str())
    }

    /// What is left of `text` after the first place that has this piece.
    fn skip_past<'a>(&self, text: &'a str) -> Option<&'a str> {
        if self.wildcards.is_empty() {
            return text.split_once(&self.text).map(|(_, rest)| rest);
        }
        text.char_indices().find_map(|(start, _)| self.strip_from(&text[start..]))
    }

    fn ends(&self, text: &str) -> bool {
        let start = text.char_indices().rev().take(self.characters).last();
        self.strip_from(&text[start.map_or(text.len(), |(start, _)| start)..]).is_some()
    }
}

impl LikePattern {
    /// `None` if the pattern ends in its escape character.
    pub(super) fn new(pattern: &str, escape: Option<char>) -> Option<Self> {
        let (mut pieces, mut piece) = (Vec::new(), Piece::default());
        let mut characters = pattern.chars();
        while let Some(mut character) = characters.next() {
            match character {
                _ if Some(character) == escape => character = characters.next()?,
                '%' => {
                    pieces.push(std::mem::take(&mut piece));
                    continue;
                }
                '_' => piece.wildcards.push(piece.characters),
                _ => {}
            }
            piece.text.push(character);
            piece.characters += 1;
        }
        pieces.push(piece);
        Some(Self(pieces))
    }

    /// Matches these texts in order, with anything between them.
    pub(super) fn of_literals(texts: &[&str]) -> Self {
        Self(texts.iter().map(|text| Piece::literal(text)).collect())
    }

    pub(super) fn matches(&self, text: &str) -> bool {
        match &self.0[..] {
            [first, middle @ .., last] => {
                let after = |rest| middle.iter().try_fold(rest, |rest, it| it.skip_past(rest));
                first.strip_from(text).and_then(after).is_some_and(|rest| last.ends(rest))
            }
            whole => whole[0].strip_from(text) == Some(""),
        }
    }
}
