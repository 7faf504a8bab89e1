//! The part of the fitted integrals that is enough to steer a solver.

use crate::basis::{Basis, PlacedShell};
use crate::linalg::{Matrix, largest};
use crate::molecule::Atom;

/// With fewer basis functions, a draft saves no time worth having.
pub const FEWEST_FUNCTIONS: usize = 100;
/// The draft drops the pairs whose bound times an orbital's largest coefficient is less.
const NEGLIGIBLE_PAIR: f64 = 1e-3;

/// The fitting basis with the draft's shells first, and their number. They are those whose momenta
/// the products of an atom's occupied orbitals have, and p functions on hydrogen.
pub fn draft_first(fitting: Basis, atoms: &[Atom]) -> (Basis, usize) {
    let is_needed = |shell: &PlacedShell| {
        let highest = match atoms[shell.atom].element.period() {
            1 => 1,
            2 | 3 => 2,
            4 | 5 => 4,
            _ => 6,
        };
        shell.momentum <= highest
    };
    let (first, later): (Vec<usize>, Vec<usize>) =
        (0..fitting.shells.len()).partition(|&shell| is_needed(&fitting.shells[shell]));
    (fitting.pick(first.iter().copied().chain(later)), first.len())
}

/// The bound of its weakest pairs, from an orthonormal basis of the orbitals.
pub fn least_bound(orthonormal: &Matrix) -> f64 {
    NEGLIGIBLE_PAIR / largest(orthonormal)
}
