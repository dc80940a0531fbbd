//! Cuts a condition into tokens.

use super::test::Operator;
use crate::fields::Number;

/// What is wrong with a condition, and where.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("character {place}: {cause}")]
pub(crate) struct ExpressionError {
    /// Counted from 1.
    place: usize,
    cause: String,
}

impl ExpressionError {
    pub(super) fn at(text: &str, byte: usize, cause: impl Into<String>) -> Self {
        Self { place: text[..byte].chars().count() + 1, cause: cause.into() }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Token<'a> {
    /// A keyword, or a name without quotes.
    Word(&'a str),
    QuotedName(String),
    Text(String),
    Number(&'a str),
    Parameter(&'a str),
    Comparison(Operator),
    Symbol(char),
    End,
}

const COMPARISONS: [(&str, Operator); 8] = [
    ("<=", Operator::AtMost),
    (">=", Operator::AtLeast),
    ("<>", Operator::NotEqual),
    ("!=", Operator::NotEqual),
    ("==", Operator::Equal),
    ("=", Operator::Equal),
    ("<", Operator::Less),
    (">", Operator::Greater),
];

/// The tokens, each with the byte at which it starts. The last is [`Token::End`].
pub(super) fn tokens(text: &str) -> Result<Vec<(usize, Token<'_>)>, ExpressionError> {
    let (mut tokens, mut rest) = (Vec::new(), text.trim_start());
    loop {
        let start = text.len() - rest.len();
        let (token, length) =
            first(rest).map_err(|cause| ExpressionError::at(text, start, cause))?;
        tokens.push((start, token));
        if rest.is_empty() {
            return Ok(tokens);
        }
        rest = rest[length..].trim_start();
    }
}

/// The token that `text` starts with, and its length.
fn first(text: &str) -> Result<(Token<'_>, usize), String> {
    let is_in_word = |it: char| it.is_alphanumeric() || matches!(it, '_' | '.');
    let word_end =
        |from: usize| text[from..].find(|it| !is_in_word(it)).map_or(text.len(), |it| from + it);
    if let Some((spelling, it)) = COMPARISONS.iter().find(|(it, _)| text.starts_with(it)) {
        return Ok((Token::Comparison(*it), spelling.len()));
    }
    let Some(first) = text.chars().next() else { return Ok((Token::End, 0)) };
    Ok(match first {
        '\'' => quoted(text, first).map(|(text, length)| (Token::Text(text), length))?,
        '"' | '`' => quoted(text, first).map(|(name, length)| (Token::QuotedName(name), length))?,
        '‘' | '’' | '“' | '”' => {
            return Err(format!("{first} is a typographic quote; use '"));
        }
        '$' if word_end(1) == 1 => return Err("a parameter needs a name after its $".into()),
        '$' => (Token::Parameter(&text[1..word_end(1)]), word_end(1)),
        '0'..='9' | '.' => {
            let mut end = word_end(0);
            if text[..end].ends_with(['e', 'E']) && text[end..].starts_with(['-', '+']) {
                end = word_end(end + 1);
            }
            let word = &text[..end];
            if Number::parse(word).is_none_or(|it| it.exact_float().is_some_and(f64::is_infinite)) {
                return Err(format!("{word} is not a number; such a name goes in double quotes"));
            }
            (Token::Number(word), end)
        }
        _ if is_in_word(first) => (Token::Word(&text[..word_end(0)]), word_end(0)),
        _ => (Token::Symbol(first), first.len_utf8()),
    })
}

/// A quote inside the quotes is doubled.
fn quoted(text: &str, quote: char) -> Result<(String, usize), String> {
    let (mut content, mut rest) = (String::new(), text);
    while let Some(inside) = rest.strip_prefix(quote) {
        let piece;
        (piece, rest) = inside.split_once(quote).ok_or(format!("this {quote} is never closed"))?;
        content.push_str(piece);
        content.push(quote);
    }
    content.pop();
    Ok((content, text.len() - rest.len()))
}
