//! Molecules: atoms, and the text formats that give them.

mod element;
mod geometry;
mod xyz;
mod zmatrix;

pub use element::Element;
pub use geometry::{Geometry, Units};

/// A row an atom, in bohr.
pub type Positions = Vec<[f64; 3]>;

/// A position or displacement in bohr.
pub type Point = glam::DVec3;

#[derive(Debug, Clone, PartialEq)]
pub struct Atom {
    pub element: Element,
    /// The name that the user gave it.
    pub label: String,
    /// In bohr.
    pub position: [f64; 3],
    /// A ghost has basis functions and grid points, but no nucleus or electrons.
    pub ghost: bool,
}

impl Atom {
    pub fn point(&self) -> Point {
        self.position.into()
    }

    pub fn distance(&self, other: &Atom) -> f64 {
        (self.point() - other.point()).length()
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Molecule {
    pub atoms: Vec<Atom>,
    pub charge: i32,
    pub multiplicity: usize,
}

impl Molecule {
    /// The formula in Hill order, without ghosts.
    pub fn formula(&self) -> String {
        use itertools::Itertools;
        let counts =
            self.atoms.iter().filter(|atom| !atom.ghost).map(|atom| atom.element.symbol()).counts();
        let organic = counts.contains_key("C");
        let sorted = counts
            .into_iter()
            .sorted_by_key(|&(symbol, _)| (symbol != "C", !organic || symbol != "H", symbol));
        sorted
            .map(
                |(symbol, count)| {
                    if count > 1 { format!("{symbol}{count}") } else { symbol.into() }
                },
            )
            .collect()
    }
}
