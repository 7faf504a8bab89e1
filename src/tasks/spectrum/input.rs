//! What a spectrum is asked for.

use crate::energy::MethodInput;
use crate::interaction::ranking::Excited;
use crate::interaction::second_order::Form;

pub const MOST_OF_A_KIND: usize = 50;

#[derive(Debug, Clone, Default, PartialEq)]
pub struct SpectrumInput {
    pub singlets: usize,
    pub triplets: usize,
    pub doubles: usize,
    pub ions: bool,
    /// None for pure states.
    pub second_order: Option<SecondOrderInput>,
}

/// With this, the calculation's own method is the form's hybrid.
#[derive(Debug, Clone, PartialEq)]
pub struct SecondOrderInput {
    pub form: Form,
    /// That of the doubles, which stay pure states.
    pub doubles_method: MethodInput,
}

impl SpectrumInput {
    /// The most levels of one spin.
    pub fn most_singles(&self) -> usize {
        self.singlets.max(self.triplets)
    }

    /// How many states of each kind.
    pub fn wanted(&self) -> [(Excited, usize); 3] {
        [
            (Excited::Singlet, self.singlets),
            (Excited::Triplet, self.triplets),
            (Excited::Double, self.doubles),
        ]
    }
}
