//! Lets flags take the enums of lower layers, which know nothing of the command line.

use clap::ValueEnum;
use clap::builder::PossibleValue;
use strum::{EnumMessage, VariantArray};

use crate::engine::IndexLevel;
use crate::formats::Format;
use crate::network::NetworkFormat;
use crate::protocol::QueryKind;

/// A variant's name, its other spellings, and its doc comment as the help.
fn possible_value<T: EnumMessage + Into<&'static str> + Copy>(variant: T) -> PossibleValue {
    let name: &str = variant.into();
    let aliases = variant.get_serializations().iter().copied().filter(|alias| *alias != name);
    PossibleValue::new(name).aliases(aliases).help(variant.get_documentation())
}

macro_rules! value_enums {
    ($($choice:ty),*) => {$(
        impl ValueEnum for $choice {
            fn value_variants<'a>() -> &'a [Self] {
                Self::VARIANTS
            }

            fn to_possible_value(&self) -> Option<PossibleValue> {
                Some(possible_value(*self))
            }
        }
    )*};
}

value_enums!(Format, IndexLevel, NetworkFormat, QueryKind);
