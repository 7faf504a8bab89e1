//! The elements from hydrogen to radon.

use serde::{Deserialize, Serialize};

use crate::units::ANGSTROM_PER_BOHR;

#[rustfmt::skip]
const SYMBOLS: [&str; 86] = [
    "H", "He",
    "Li", "Be", "B", "C", "N", "O", "F", "Ne",
    "Na", "Mg", "Al", "Si", "P", "S", "Cl", "Ar",
    "K", "Ca", "Sc", "Ti", "V", "Cr", "Mn", "Fe", "Co", "Ni", "Cu", "Zn",
    "Ga", "Ge", "As", "Se", "Br", "Kr",
    "Rb", "Sr", "Y", "Zr", "Nb", "Mo", "Tc", "Ru", "Rh", "Pd", "Ag", "Cd",
    "In", "Sn", "Sb", "Te", "I", "Xe",
    "Cs", "Ba",
    "La", "Ce", "Pr", "Nd", "Pm", "Sm", "Eu", "Gd", "Tb", "Dy", "Ho", "Er", "Tm", "Yb", "Lu",
    "Hf", "Ta", "W", "Re", "Os", "Ir", "Pt", "Au", "Hg", "Tl", "Pb", "Bi", "Po", "At", "Rn",
];

const BEYOND_RADON: &str = "Fr Ra Ac Th Pa U Np Pu Am Cm Bk Cf Es Fm Md No Lr \
    Rf Db Sg Bh Hs Mt Ds Rg Cn Nh Fl Mc Lv Ts Og";
const NOBLE_GASES: [u8; 6] = [2, 10, 18, 36, 54, 86];

/// Covalent radii in pm, after Cordero and co-workers (2008).
#[rustfmt::skip]
const RADII: [u8; 86] = [
    31, 28,
    128, 96, 84, 76, 71, 66, 57, 58,
    166, 141, 121, 111, 107, 105, 102, 106,
    203, 176, 170, 160, 153, 139, 139, 132, 126, 124, 132, 122, 122, 120, 119, 120, 120, 116,
    220, 195, 190, 175, 164, 154, 147, 146, 142, 139, 145, 144, 142, 139, 139, 138, 139, 140,
    244, 215, 207, 204, 203, 201, 199, 198, 198, 196, 194, 192, 192, 189, 190, 187, 187,
    175, 170, 162, 151, 144, 141, 136, 136, 132, 145, 146, 148, 140, 150, 150,
];

/// An element, by its atomic number.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct Element(u8);

impl Element {
    pub fn from_number(number: usize) -> Option<Self> {
        (1..=SYMBOLS.len()).contains(&number).then_some(Self(number as u8))
    }

    /// In any case.
    pub fn from_symbol(symbol: &str) -> Option<Self> {
        let index = SYMBOLS.iter().position(|known| known.eq_ignore_ascii_case(symbol))?;
        Self::from_number(index + 1)
    }

    pub fn number(self) -> usize {
        self.0.into()
    }

    pub fn symbol(self) -> &'static str {
        SYMBOLS[self.number() - 1]
    }

    /// The row of the periodic table, from 1.
    pub fn period(self) -> usize {
        1 + NOBLE_GASES.iter().filter(|&&noble| self.0 > noble).count()
    }

    /// From scandium to zinc, and likewise below, with the lanthanides.
    pub fn is_transition_metal(self) -> bool {
        matches!(self.0, 21..=30 | 39..=48 | 57..=80)
    }

    pub fn is_noble_gas(self) -> bool {
        NOBLE_GASES.contains(&self.0)
    }

    /// Whether a symbol, in any case, is that of any element, even one that edft does not take.
    pub fn is_symbol(symbol: &str) -> bool {
        let mut heavier = BEYOND_RADON.split(' ');
        Self::from_symbol(symbol).is_some()
            || heavier.any(|known| known.eq_ignore_ascii_case(symbol))
    }

    /// In bohr.
    pub fn covalent_radius(self) -> f64 {
        f64::from(RADII[self.number() - 1]) / 100.0 / ANGSTROM_PER_BOHR
    }
}

impl std::fmt::Display for Element {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.pad(self.symbol())
    }
}

impl From<Element> for String {
    fn from(element: Element) -> Self {
        element.symbol().into()
    }
}

impl TryFrom<String> for Element {
    type Error = String;

    fn try_from(symbol: String) -> Result<Self, String> {
        Self::from_symbol(&symbol).ok_or_else(|| format!("unknown element {symbol:?}"))
    }
}
