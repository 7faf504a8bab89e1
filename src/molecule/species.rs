//! The kinds of atom that a basis set tells apart.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::Element;

/// Atoms that share their basis functions. It is written `O`, or `O3` with a variant.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct Species {
    pub element: Element,
    /// 0 for the element's own functions, and else the number of the first atom that has others.
    pub variant: usize,
}

impl From<Element> for Species {
    fn from(element: Element) -> Self {
        Self { element, variant: 0 }
    }
}

impl fmt::Display for Species {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.variant {
            0 => write!(out, "{}", self.element),
            variant => write!(out, "{}{variant}", self.element),
        }
    }
}

impl From<Species> for String {
    fn from(species: Species) -> Self {
        species.to_string()
    }
}

impl TryFrom<String> for Species {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let symbol = text.trim_end_matches(|letter: char| letter.is_ascii_digit());
        let variant = match &text[symbol.len()..] {
            "" => 0,
            digits => digits.parse().map_err(|cause| format!("{text}: {cause}"))?,
        };
        Ok(Self { element: symbol.to_owned().try_into()?, variant })
    }
}
