//! Evaluates `where` on a segment, a run of slots at a time and 64 slots to a word.
//!
//! [`Expression::holds`] is its plain twin.

use std::ops::Range;
use std::sync::Arc;

use foldhash::HashMap;

use super::column::{Cell, FieldReader, text_hash};
use super::field::Field;
use crate::engine::segment::View;
use crate::fields::{Expression, FieldTest, NumberRange, Value};
use crate::graph::{BitSet, Fuel, ones};

/// The most words of slots in a run.
const RUN_WORDS: usize = if cfg!(test) { 2 } else { 64 };
/// A run is made shorter if it takes more work than this, and longer if much less.
const RUN_WORK: i64 = 50_000;
/// How many values' outcomes a test remembers within a run.
const REMEMBERED: usize = 256;

type Words = [u64; RUN_WORDS];

/// The slots of a run for which an expression is true, and false. For others it is unknown.
#[derive(Clone, Copy)]
struct Truth {
    yes: Words,
    no: Words,
}

impl Truth {
    const UNKNOWN: Self = Self { yes: [0; RUN_WORDS], no: [0; RUN_WORDS] };

    fn constant(truth: Option<bool>, wanted: &Words) -> Self {
        let all = Self { yes: *wanted, ..Self::UNKNOWN };
        truth.map_or(Self::UNKNOWN, |truth| if truth { all } else { all.negated() })
    }

    fn negated(self) -> Self {
        Self { yes: self.no, no: self.yes }
    }

    fn set(&mut self, word: usize, bit: u32, truth: Option<bool>) {
        self.yes[word] |= u64::from(truth == Some(true)) << bit;
        self.no[word] |= u64::from(truth == Some(false)) << bit;
    }
}

/// Takes out of a set the slots for which a condition is not true.
pub(super) struct ConditionScan {
    expression: Arc<Expression>,
    /// A field that the segment lacks has none.
    readers: HashMap<String, FieldReader>,
    next_word: usize,
    run_words: usize,
}

impl ConditionScan {
    pub fn new(
        expression: Arc<Expression>,
        field_named: impl Fn(&str) -> Option<Field>,
        view: &View<'_>,
        slots: &BitSet,
    ) -> Self {
        let wanted = slots.len();
        let reader = |name: &str| {
            Some((name.to_owned(), FieldReader::new(field_named(name)?, view, wanted)))
        };
        let readers = expression.fields().into_iter().filter_map(reader).collect();
        Self { expression, readers, next_word: 0, run_words: 1 }
    }

    /// Returns whether it has passed all of `slots`.
    pub fn advance(&mut self, view: &View<'_>, slots: &mut BitSet, fuel: &mut Fuel) -> bool {
        // It goes to the end of the segment, since only a whole column is saved.
        while self.next_word < (view.graphs.slots() as usize).div_ceil(64) {
            let words = self.next_word..self.next_word + self.run_words;
            let run = 64 * words.start as u32..view.graphs.slots().min(64 * words.end as u32);
            if fuel.is_spent() || !self.readers.values_mut().all(|it| it.fill(view, run.end, fuel))
            {
                return false;
            }
            let own = slots.words_mut();
            let own = own.get_mut(words.start..words.end.min(own.len())).unwrap_or_default();
            let (mut wanted, fuel_before) = ([0; RUN_WORDS], fuel.left());
            wanted[..own.len()].copy_from_slice(own);
            let mut evaluator = Evaluator { readers: &self.readers, view, run, fuel };
            let truth = evaluator.evaluate(&self.expression, &wanted);
            own.copy_from_slice(&truth.yes[..own.len()]);
            self.next_word = words.end;
            self.run_words = match fuel_before - fuel.left() {
                work if work > RUN_WORK => self.run_words.div_ceil(2),
                work if work < RUN_WORK / 4 => (2 * self.run_words).min(RUN_WORDS),
                _ => self.run_words,
            };
        }
        true
    }

    /// The first slot that it has not passed.
    pub fn next_slot(&self) -> u32 {
        64 * self.next_word as u32
    }
}

struct Evaluator<'a> {
    readers: &'a HashMap<String, FieldReader>,
    view: &'a View<'a>,
    run: Range<u32>,
    fuel: &'a mut Fuel,
}

impl<'a> Evaluator<'a> {
    /// Slots that are not `wanted` come out as unknown.
    fn evaluate(&mut self, expression: &Expression, wanted: &Words) -> Truth {
        self.fuel.burn(RUN_WORDS);
        match expression {
            _ if *wanted == [0; RUN_WORDS] => Truth::UNKNOWN,
            Expression::Constant(truth) => Truth::constant(*truth, wanted),
            Expression::Not(inner) => self.evaluate(inner, wanted).negated(),
            Expression::And(parts) => self.conjunction(parts, wanted, |truth| truth),
            Expression::Or(parts) => self.conjunction(parts, wanted, Truth::negated).negated(),
            Expression::Test(name, test) => match self.readers.get(name) {
                Some(reader) => reader.cells(self.view, self.run.clone(), |cells| {
                    self.test(&reader.field, test, cells, wanted)
                }),
                None => Truth::constant(test.holds(&Value::Null), wanted),
            },
            Expression::Compare(left, comparison, right) => {
                let mut truth = Truth::UNKNOWN;
                for (word, bit, slot) in self.slots_in(wanted) {
                    let [left, right] = [left, right].map(|name| self.value(name, slot));
                    self.fuel.burn(left.members().len() * right.members().len());
                    truth.set(word, bit, comparison.holds(&left, &right));
                }
                truth
            }
        }
    }

    /// Each part is asked only about the slots that the earlier ones have not made false.
    fn conjunction(
        &mut self,
        parts: &[Expression],
        wanted: &Words,
        view_as: fn(Truth) -> Truth,
    ) -> Truth {
        let (mut all, mut open) = (Truth::constant(Some(true), wanted), *wanted);
        for part in parts {
            let Truth { yes, no } = view_as(self.evaluate(part, &open));
            for word in 0..RUN_WORDS {
                all.yes[word] &= yes[word];
                all.no[word] |= no[word];
                open[word] &= !no[word];
            }
        }
        all
    }

    fn test(
        &mut self,
        field: &Field,
        test: &FieldTest,
        cells: Option<&[Cell]>,
        wanted: &Words,
    ) -> Truth {
        let (mut truth, mut open) = (Truth::UNKNOWN, *wanted);
        if let Some((cells, range)) = cells.zip(test.number_range()) {
            self.fuel.burn(cells.len() / 2);
            for (word, cells) in cells.chunks(64).enumerate().filter(|(word, _)| wanted[*word] != 0)
            {
                let (yes, no) = test_numbers(cells, range);
                (truth.yes[word], truth.no[word]) = (yes & wanted[word], no & wanted[word]);
                open[word] &= !(yes | no);
            }
        }
        let (only_text, for_null) = (test.only_text().map(text_hash), test.holds(&Value::Null));
        let mut remembered = [(Cell::NULL, for_null); REMEMBERED];
        for (word, bit, slot) in self.slots_in(&open) {
            self.fuel.burn(2);
            let cell = cells.map_or(Cell::unread(slot), |cells| cells[64 * word + bit as usize]);
            let memory = &mut remembered[cell.spread() % REMEMBERED];
            let outcome = match cell.slot() {
                _ if memory.0 == cell => memory.1,
                Some(_) if only_text.is_some_and(|hash| cell.is_other_text_than(hash)) => {
                    Some(false)
                }
                Some(holder) => {
                    *memory = (cell, test.holds(&field.value(self.view.graphs, holder, self.fuel)));
                    memory.1
                }
                None => match cell.number().map(|number| test.holds_for_number(number)) {
                    None => for_null,
                    Some(Some(outcome)) => Some(outcome),
                    Some(None) => test.holds(&field.value(self.view.graphs, slot, self.fuel)),
                },
            };
            truth.set(word, bit, outcome);
        }
        truth
    }

    fn value(&mut self, name: &str, slot: u32) -> Value<'a> {
        let Some(reader) = self.readers.get(name) else { return Value::Null };
        let number = reader.cells(self.view, slot..slot + 1, |cells| cells?[0].number());
        number.map_or_else(|| reader.field.value(self.view.graphs, slot, self.fuel), Value::from)
    }

    /// Each with its word and its bit.
    fn slots_in<'w>(&self, words: &'w Words) -> impl Iterator<Item = (usize, u32, u32)> + use<'w> {
        let start = self.run.start;
        let of_word = move |(word, bits): (usize, &u64)| {
            ones(*bits).map(move |bit| (word, bit, start + 64 * word as u32 + bit))
        };
        words.iter().enumerate().flat_map(of_word)
    }
}

/// Of up to 64 cells, the numbers that pass, and those that do not.
fn test_numbers(
    cells: &[Cell],
    NumberRange { least, most, is_negated }: NumberRange,
) -> (u64, u64) {
    let (mut inside, mut outside) = ([0; 64], [0; 64]);
    for ((cell, inside), outside) in cells.iter().zip(&mut inside).zip(&mut outside) {
        // A NaN is neither.
        let float = cell.float();
        *inside = u8::from((float >= least) & (float <= most));
        *outside = u8::from((float < least) | (float > most));
    }
    if is_negated { (pack(&outside), pack(&inside)) } else { (pack(&inside), pack(&outside)) }
}

/// A bit for each byte, which is 0 or 1.
fn pack(bytes: &[u8; 64]) -> u64 {
    // The product has the low bits of all eight bytes side by side in its highest.
    let gather =
        |eight: &[u8; 8]| u64::from_le_bytes(*eight).wrapping_mul(0x0102_0408_1020_4080) >> 56;
    bytes.as_chunks().0.iter().rev().fold(0, |bits, eight| bits << 8 | gather(eight))
}
