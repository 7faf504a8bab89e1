//! Holes and electrons that are shared where they should not be.
//!
//! Symmetry spreads a core hole over equivalent atoms, and any hole over equal molecules however
//! far apart. The orbitals then relax for only a part of the charge, which costs electronvolts.

use itertools::Itertools;
use ndarray::Axis;

use super::naming::Naming;
use super::reference::Reference;
use crate::energy::Energy;
use crate::geometry::Bonds;
use crate::linalg::{Matrix, largest};
use crate::system::MolecularSystem;

/// An orbital with less than this on any one atom, or any one fragment, has spread.
const LOCALISED: f64 = 0.8;
/// Atoms are far apart from this distance beyond their bond's length, in bohr. Molecules in
/// contact are closer.
const FAR_APART: f64 = 5.0;

#[derive(Debug, Clone, PartialEq)]
pub struct Spread {
    pub state: String,
    pub orbital: String,
    /// For a core hole, the name that puts it on the atom which has most of it.
    pub on_one_atom: Option<String>,
}

/// The first orbital of each state that has spread.
pub fn spread(energy: &Energy, orbitals: &Matrix, reference: &Reference) -> Vec<Spread> {
    let Some(molecule) = energy.system.molecular() else { return Vec::new() };
    let fragments = Bonds::within(molecule.atoms(), FAR_APART).fragments();
    let cores = reference.core_orbitals(energy.system);
    let naming = Naming::new(energy.system, reference);
    let last_channel = energy.layout.channels - 1;

    let mut found = Vec::new();
    for state in &energy.ensemble.states[1..] {
        // A hole leaves the β orbitals.
        let holes = state.holes.iter().map(|&hole| (hole, last_channel));
        for (orbital, channel) in holes.chain(state.particles.iter().map(|&particle| (particle, 0)))
        {
            let shares = populations(
                molecule,
                &orbitals.select(Axis(1), &[energy.layout.column(channel, orbital)]),
            );
            let on_fragments =
                fragments.iter().map(|atoms| atoms.iter().map(|&atom| shares[atom]).sum());
            let is_core = orbital < cores && largest(&shares) < LOCALISED;
            if is_core || largest(&on_fragments.collect_vec()) < LOCALISED {
                let atom =
                    shares.iter().position(|&share| share > 0.99 * largest(&shares)).unwrap_or(0);
                let name = format!("{}{}", molecule.atoms()[atom].element, atom + 1);
                found.push(Spread {
                    state: state.label.clone(),
                    orbital: naming.name(orbital),
                    on_one_atom: is_core.then_some(name),
                });
                break;
            }
        }
    }
    found
}

/// Löwdin's share of one orbital on each atom.
fn populations(molecule: &MolecularSystem, orbital: &Matrix) -> Vec<f64> {
    let mut shares = vec![0.0; molecule.atoms().len()];
    for (&atom, value) in
        molecule.charges.owners.iter().zip(&molecule.charges.orthogonaliser.dot(orbital))
    {
        shares[atom] += value * value;
    }
    shares
}
