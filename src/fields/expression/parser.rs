//! Parses a condition by recursive descent. Parameters become constants here, after the text has
//! been cut into tokens, so they stay values whatever they hold.

use super::lexer::{ExpressionError, Token, tokens};
use super::like::LikePattern;
use super::test::{FieldTest, Operator};
use super::tree::Expression;
use crate::fields::{Fields, Row, Value};

/// Matching a pattern with `_` takes its length times that of the text.
const LONGEST_PATTERN: usize = 1024;
/// Each use of a parameter copies it. The copies may be this much larger than the parameters.
const COPIED_BYTES: usize = 1 << 20;
const KEYWORDS: [&str; 7] = ["AND", "OR", "NOT", "IN", "IS", "LIKE", "BETWEEN"];

type Parsed<T> = Result<T, ExpressionError>;

impl Expression {
    /// Parentheses and `NOT`s may nest `most_depth` deep.
    pub fn parse(text: &str, parameters: &Fields, most_depth: usize) -> Parsed<Self> {
        let spare_bytes = COPIED_BYTES + parameters.as_bytes().len();
        let (tokens, parameters) = (tokens(text)?, parameters.row());
        let mut parser = Parser { text, tokens, next: 0, parameters, spare_bytes, most_depth };
        let expression = parser.disjunction(0)?;
        parser.expect(&Token::End, "AND, OR or the end")?;
        Ok(expression)
    }
}

#[derive(Clone)]
enum Operand {
    Field(String),
    Constant(Value<'static>),
}

impl Operand {
    fn test(&self, test: FieldTest) -> Expression {
        match self {
            Self::Field(name) => Expression::Test(name.clone(), test),
            Self::Constant(value) => Expression::Constant(test.holds(value)),
        }
    }

    fn compare(&self, comparison: Operator, other: &Self) -> Expression {
        match (self, other) {
            (_, Self::Constant(Value::Null)) => Expression::Constant(None),
            (_, Self::Constant(it)) => self.test(FieldTest::Compare(comparison, it.clone())),
            (Self::Constant(_), _) => other.compare(comparison.mirrored(), self),
            (Self::Field(left), Self::Field(right)) => {
                Expression::Compare(left.clone(), comparison, right.clone())
            }
        }
    }
}

struct Parser<'a> {
    text: &'a str,
    tokens: Vec<(usize, Token<'a>)>,
    next: usize,
    parameters: Row<'a>,
    spare_bytes: usize,
    most_depth: usize,
}

impl<'a> Parser<'a> {
    fn disjunction(&mut self, depth: usize) -> Parsed<Expression> {
        self.joined("OR", Expression::Or, |parser| {
            parser.joined("AND", Expression::And, |parser| parser.negation(depth))
        })
    }

    fn joined(
        &mut self,
        keyword: &str,
        join: fn(Vec<Expression>) -> Expression,
        part: impl Fn(&mut Self) -> Parsed<Expression>,
    ) -> Parsed<Expression> {
        let mut parts = vec![part(self)?];
        while self.take_keyword(keyword) {
            parts.push(part(self)?);
        }
        Ok(if parts.len() == 1 { parts.remove(0) } else { join(parts) })
    }

    fn negation(&mut self, depth: usize) -> Parsed<Expression> {
        if depth > self.most_depth {
            let limit = self.most_depth;
            return self
                .refuse(format!("it nests more than {limit} deep (setting limits.nesting_depth)"));
        }
        if self.take_keyword("NOT") {
            return Ok(Expression::Not(Box::new(self.negation(depth + 1)?)));
        }
        if !self.take(&Token::Symbol('(')) {
            return self.predicate();
        }
        let inner = self.disjunction(depth + 1)?;
        self.expect(&Token::Symbol(')'), "AND, OR or )").map(|()| inner)
    }

    fn predicate(&mut self) -> Parsed<Expression> {
        let subject = self.single_operand()?;
        if let Token::Comparison(comparison) = *self.peek() {
            self.next += 1;
            return Ok(subject.compare(comparison, &self.single_operand()?));
        }
        let is_null_test = self.take_keyword("IS");
        let is_negated = self.take_keyword("NOT");
        let expression = if is_null_test {
            self.expect_keyword("NULL").map(|()| subject.test(FieldTest::IsNull))?
        } else if self.take_keyword("IN") {
            self.choices(&subject)?
        } else if self.take_keyword("BETWEEN") {
            self.bounds(&subject)?
        } else if let Some(pattern) = self.text_pattern()? {
            pattern.map_or(Expression::Constant(None), |it| subject.test(FieldTest::Like(it)))
        } else if is_negated {
            return self.unexpected("IN, BETWEEN, LIKE, STARTS WITH, ENDS WITH or CONTAINS");
        } else if self.ends_condition() {
            subject.compare(Operator::Equal, &Operand::Constant(Value::Bool(true)))
        } else {
            return self
                .unexpected("a comparison (a name with spaces or signs goes in double quotes)");
        };
        Ok(if is_negated { Expression::Not(Box::new(expression)) } else { expression })
    }

    fn ends_condition(&self) -> bool {
        matches!(self.peek(), Token::End | Token::Symbol(')'))
            || ["AND", "OR"].iter().any(|keyword| self.is_at(keyword))
    }

    /// What follows `IN`: a list in brackets, a parameter or a field.
    fn choices(&mut self, subject: &Operand) -> Parsed<Expression> {
        let mut brackets = [('(', ')'), ('[', ']')].into_iter();
        let mut operands = Vec::new();
        match brackets.find(|(open, _)| self.take(&Token::Symbol(*open))) {
            None => operands.push(self.operand()?),
            Some((_, close)) => {
                while !self.take(&Token::Symbol(close)) {
                    if !operands.is_empty() {
                        self.expect(&Token::Symbol(','), &format!("a comma or {close}"))?;
                    }
                    operands.push(self.operand()?);
                }
            }
        }
        let (mut constants, mut parts) = (Vec::new(), Vec::new());
        for operand in operands {
            match operand {
                Operand::Constant(Value::List(members)) => constants.extend(members),
                Operand::Constant(value) if value != Value::Null => constants.push(value),
                other => parts.push(subject.compare(Operator::Equal, &other)),
            }
        }
        if !constants.is_empty() {
            parts.push(subject.test(FieldTest::one_of(constants)));
        }
        Ok(Expression::Or(parts))
    }

    fn bounds(&mut self, subject: &Operand) -> Parsed<Expression> {
        let low = self.single_operand()?;
        self.expect_keyword("AND")?;
        Ok(match (low, self.single_operand()?) {
            (Operand::Constant(low), Operand::Constant(high))
                if low != Value::Null && high != Value::Null =>
            {
                subject.test(FieldTest::Between(low, high))
            }
            (low, high) => Expression::And(vec![
                subject.compare(Operator::AtLeast, &low),
                subject.compare(Operator::AtMost, &high),
            ]),
        })
    }

    /// A test of text, if one follows. Its pattern may be null.
    fn text_pattern(&mut self) -> Parsed<Option<Option<LikePattern>>> {
        let keywords = ["LIKE", "STARTS", "ENDS", "CONTAINS"];
        let Some(keyword) = keywords.into_iter().find(|it| self.take_keyword(it)) else {
            return Ok(None);
        };
        if matches!(keyword, "STARTS" | "ENDS") {
            self.expect_keyword("WITH")?;
        }
        let place = self.next;
        let text = self.constant_text()?;
        let escape = (keyword == "LIKE" && self.take_keyword("ESCAPE")).then(|| self.escape());
        let (escape, Some(text)) = (escape.transpose()?, text) else { return Ok(Some(None)) };
        let pattern = match keyword {
            "STARTS" => Ok(LikePattern::of_literals(&[&text, ""])),
            "ENDS" => Ok(LikePattern::of_literals(&["", &text])),
            "CONTAINS" => Ok(LikePattern::of_literals(&["", &text, ""])),
            _ if text.len() > LONGEST_PATTERN => {
                Err(format!("a pattern may have {LONGEST_PATTERN} bytes"))
            }
            _ => LikePattern::new(&text, escape).ok_or("this pattern ends in its escape".into()),
        };
        pattern.map(|it| Some(Some(it))).map_err(|cause| self.error_at(place, cause))
    }

    fn escape(&mut self) -> Parsed<char> {
        let place = self.next;
        let escape = self.constant_text()?.and_then(|text| text.parse().ok());
        escape.ok_or_else(|| self.error_at(place, "the escape must be one character"))
    }

    /// `None` is null.
    fn constant_text(&mut self) -> Parsed<Option<String>> {
        let place = self.next;
        match self.single_operand()? {
            Operand::Constant(Value::Null) => Ok(None),
            Operand::Constant(value) => Ok(Some(value.text().into_owned())),
            Operand::Field(_) => Err(self.error_at(place, "expected a text in single quotes")),
        }
    }

    fn single_operand(&mut self) -> Parsed<Operand> {
        let place = self.next;
        match self.operand()? {
            Operand::Constant(Value::List(_)) => {
                Err(self.error_at(place, "this parameter is a list, which may only follow IN"))
            }
            operand => Ok(operand),
        }
    }

    fn operand(&mut self) -> Parsed<Operand> {
        let sign = ['-', '+'].into_iter().find(|sign| self.take(&Token::Symbol(*sign)));
        let operand = match self.peek().clone() {
            Token::Number(digits) => {
                Operand::Constant(Value::Number(sign.into_iter().chain(digits.chars()).collect()))
            }
            _ if sign.is_some() => return self.unexpected("a number"),
            Token::Text(text) => Operand::Constant(Value::Text(text.into())),
            Token::Parameter(name) => Operand::Constant(self.parameter(name)?),
            Token::QuotedName(name) => Operand::Field(name),
            _ if self.is_at("NULL") => Operand::Constant(Value::Null),
            _ if self.is_at("TRUE") => Operand::Constant(Value::Bool(true)),
            _ if self.is_at("FALSE") => Operand::Constant(Value::Bool(false)),
            Token::Word(name) if !KEYWORDS.iter().any(|keyword| self.is_at(keyword)) => {
                Operand::Field(name.to_owned())
            }
            _ => return self.unexpected("a field or a value"),
        };
        self.next += 1;
        match (self.peek(), &operand) {
            (Token::Symbol('('), Operand::Field(_)) => self.refuse("functions are not supported"),
            (Token::Symbol('+' | '-' | '*' | '/' | '%'), _) => {
                self.refuse("arithmetic is not supported; a name with a sign goes in double quotes")
            }
            _ => Ok(operand),
        }
    }

    fn parameter(&mut self, name: &str) -> Parsed<Value<'static>> {
        if !self.parameters.names().any(|given| given == name) {
            return self.refuse(format!("`params` has no value for ${name}"));
        }
        let value = self.parameters.get(name);
        let bytes: usize = value.members().iter().map(|member| 1 + member.text().len()).sum();
        let Some(spare) = self.spare_bytes.checked_sub(bytes) else {
            return self.refuse(format!("${name} is too large to be used so often"));
        };
        self.spare_bytes = spare;
        Ok(value.into_owned())
    }

    fn peek(&self) -> &Token<'a> {
        &self.tokens[self.next].1
    }

    fn is_at(&self, keyword: &str) -> bool {
        matches!(self.peek(), Token::Word(word) if word.eq_ignore_ascii_case(keyword))
    }

    fn take(&mut self, token: &Token<'_>) -> bool {
        let is_there = self.peek() == token;
        self.next += usize::from(is_there);
        is_there
    }

    fn take_keyword(&mut self, keyword: &str) -> bool {
        let is_there = self.is_at(keyword);
        self.next += usize::from(is_there);
        is_there
    }

    fn expect(&mut self, token: &Token<'_>, what: &str) -> Parsed<()> {
        if self.take(token) { Ok(()) } else { self.unexpected(what) }
    }

    fn expect_keyword(&mut self, keyword: &str) -> Parsed<()> {
        if self.take_keyword(keyword) { Ok(()) } else { self.unexpected(keyword) }
    }

    fn unexpected<T>(&self, wanted: &str) -> Parsed<T> {
        let Some((end, _)) = self.tokens.get(self.next + 1) else {
            return self.refuse(format!("expected {wanted}, but the condition ends"));
        };
        let found: String = self.text[self.tokens[self.next].0..*end].chars().take(40).collect();
        self.refuse(format!("expected {wanted}, but found {}", found.trim_end().escape_debug()))
    }

    fn refuse<T>(&self, cause: impl Into<String>) -> Parsed<T> {
        Err(self.error_at(self.next, cause))
    }

    fn error_at(&self, token: usize, cause: impl Into<String>) -> ExpressionError {
        ExpressionError::at(self.text, self.tokens[token].0, cause)
    }
}
