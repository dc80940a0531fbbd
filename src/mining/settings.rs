//! What a mining job is asked to find, and the bounds it works within.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

/// The description of one job.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct MiningSettings {
    pub min_support: MinSupport,
    /// How many more graphs must hold a pattern for each edge after its first.
    pub support_per_edge: u64,
    pub max_edges: Option<usize>,
    /// Leave out a pattern if a larger one, within `max_edges`, has the same support.
    pub closed: bool,
    /// List the graphs that contain each pattern.
    pub supporting_ids: bool,
    /// The job ends as partial if there are more patterns than this.
    pub max_patterns: Option<usize>,
    /// Bounds what the job keeps from round to round, on all shards together.
    pub memory_bytes: usize,
}

impl MiningSettings {
    pub const DEFAULT_MEMORY_BYTES: usize = 1 << 30;

    /// Asks for every pattern with this support.
    pub fn new(min_support: MinSupport) -> Self {
        Self {
            min_support,
            support_per_edge: 0,
            max_edges: None,
            closed: false,
            supporting_ids: false,
            max_patterns: None,
            memory_bytes: Self::DEFAULT_MEMORY_BYTES,
        }
    }
}

/// How many graphs must contain a pattern: a count, or a percentage such as `5%`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum MinSupport {
    Graphs(u64),
    /// In billionths of a percent, because in floating point 7% of 100 rounds up to 8.
    Share(u64),
}

const DECIMALS: usize = 9;
const ONE_PERCENT: u64 = 10u64.pow(DECIMALS as u32);

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum MinSupportError {
    #[error("a minimum support of 0 would admit every graph there is: give 1 or more, or over 0%")]
    Zero,
    #[error("a minimum support of {0} is above 100%")]
    AboveAll(String),
    #[error(
        "a minimum support of {given} is ambiguous: \
         write a whole number of graphs, or a percentage such as \"{suggestion}\""
    )]
    Ambiguous { given: String, suggestion: MinSupport },
    #[error(
        "{0:?} is not a minimum support: write a positive whole number of graphs, \
         or a percentage of at most {DECIMALS} decimals such as \"5%\""
    )]
    Unreadable(String),
}

impl MinSupport {
    /// The least number of supporting graphs in a collection of `graphs`, rounded up.
    pub fn among(self, graphs: u64) -> u64 {
        let least = match self {
            Self::Graphs(count) => count,
            Self::Share(share) => {
                let scaled = u128::from(share) * u128::from(graphs);
                scaled.div_ceil(u128::from(100 * ONE_PERCENT)) as u64
            }
        };
        least.max(1)
    }
}

/// Reads a decimal number as billionths.
fn billionths(text: &str) -> Option<u64> {
    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    let has_digits = !whole.is_empty() || !fraction.is_empty();
    let all_digits = whole.bytes().chain(fraction.bytes()).all(|byte| byte.is_ascii_digit());
    let fraction = fraction.trim_end_matches('0');
    (has_digits && all_digits && fraction.len() <= DECIMALS)
        .then(|| format!("{whole}{fraction:0<DECIMALS$}").parse().unwrap_or(u64::MAX))
}

impl FromStr for MinSupport {
    type Err = MinSupportError;

    fn from_str(text: &str) -> Result<Self, MinSupportError> {
        let text = text.trim();
        let given = || text.chars().take(40).collect::<String>();
        if let Ok(count @ 1..) = text.parse() {
            return Ok(Self::Graphs(count));
        }
        let percentage = text.strip_suffix('%').map(str::trim_end);
        let Some(number) = billionths(percentage.unwrap_or(text)) else {
            return Err(MinSupportError::Unreadable(given()));
        };
        match (number, percentage) {
            (0, _) => Err(MinSupportError::Zero),
            (share, Some(_)) if share <= 100 * ONE_PERCENT => Ok(Self::Share(share)),
            (_, Some(_)) => Err(MinSupportError::AboveAll(given())),
            (number, None) => {
                let share = if number <= ONE_PERCENT { number * 100 } else { number };
                let suggestion = Self::Share(share.min(100 * ONE_PERCENT));
                Err(MinSupportError::Ambiguous { given: given(), suggestion })
            }
        }
    }
}

impl fmt::Display for MinSupport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Graphs(count) => write!(f, "{count}"),
            Self::Share(share) => {
                let number = format!("{}.{:0DECIMALS$}", share / ONE_PERCENT, share % ONE_PERCENT);
                write!(f, "{}%", number.trim_end_matches('0').trim_end_matches('.'))
            }
        }
    }
}

impl Serialize for MinSupport {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match *self {
            Self::Graphs(count) => serializer.serialize_u64(count),
            Self::Share(_) => serializer.collect_str(self),
        }
    }
}

impl<'de> Deserialize<'de> for MinSupport {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(NumberOrText)
    }
}

struct NumberOrText;

impl de::Visitor<'_> for NumberOrText {
    type Value = MinSupport;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a minimum support: a number of graphs, or a percentage such as \"5%\"")
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<MinSupport, E> {
        text.parse().map_err(E::custom)
    }

    fn visit_u64<E: de::Error>(self, count: u64) -> Result<MinSupport, E> {
        self.visit_str(&count.to_string())
    }

    fn visit_i64<E: de::Error>(self, count: i64) -> Result<MinSupport, E> {
        self.visit_str(&count.to_string())
    }

    fn visit_f64<E: de::Error>(self, number: f64) -> Result<MinSupport, E> {
        // `Debug` keeps the point of 1.0, which may mean one graph or all of them.
        self.visit_str(&format!("{number:?}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn among(text: &str, graphs: u64) -> u64 {
        text.parse::<MinSupport>().unwrap().among(graphs)
    }

    #[test]
    fn percentages_round_up_exactly() {
        assert_eq!(among("7%", 100), 7);
        assert_eq!(among("5%", 83_020), 4_151);
        assert_eq!(among("10%", 422), 43);
        assert_eq!(among(" .5 % ", 1_000), 5);
        assert_eq!(among("100.0%", 9), 9);
        assert_eq!(among("1%", 0), 1);
        assert_eq!(among("42", 7), 42);
    }

    #[test]
    fn a_bad_support_is_named() {
        for (json, complaint) in [
            ("0", "support of 0"),
            ("\"0.0%\"", "support of 0"),
            ("\"100.1%\"", "above 100%"),
            ("\"99999999999999999999999%\"", "above 100%"),
            ("0.05", "such as \"5%\""),
            ("1.0", "such as \"100%\""),
            ("\"2.5\"", "such as \"2.5%\""),
            ("-3", "not a minimum support"),
            ("\"%\"", "not a minimum support"),
            ("\"many\"", "not a minimum support"),
        ] {
            let error = serde_json::from_str::<MinSupport>(json).unwrap_err().to_string();
            assert!(error.contains(complaint), "{json}: {error}");
        }
    }

    #[test]
    fn a_support_survives_the_wire() {
        for json in ["42", "\"10%\"", "\"0.25%\""] {
            let support: MinSupport = serde_json::from_str(json).unwrap();
            assert_eq!(serde_json::to_string(&support).unwrap(), json);
        }
    }
}
