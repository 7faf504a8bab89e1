//! What a spectrum is asked for.

use crate::interaction::ranking::Excited;

#[derive(Debug, Clone, Default, PartialEq)]
pub struct SpectrumInput {
    pub singlets: usize,
    pub triplets: usize,
    pub doubles: usize,
    pub ions: bool,
}

impl SpectrumInput {
    /// How many states of each kind.
    pub fn wanted(&self) -> [(Excited, usize); 3] {
        [
            (Excited::Singlet, self.singlets),
            (Excited::Triplet, self.triplets),
            (Excited::Double, self.doubles),
        ]
    }
}
