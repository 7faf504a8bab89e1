//! The operators applied in single precision, or from the draft's part of the integrals.
//!
//! The Coulomb potential of the cores is large, and would bring many times the error of all the
//! rest. It costs little, so it stays exact.

use itertools::{Itertools, izip};
use ndarray::s;

use super::FittedRepulsion;
use super::tensor::Part;
use crate::integrals::repulsion::{Applied, Quality};
use crate::linalg::{Matrix, Precision, Vector, product};
use crate::states::{Couplings, Grouped, Variation};

impl FittedRepulsion {
    /// The part of the integrals for this quality, and the precision. None if both are the best.
    pub(super) fn rough_means(&self, quality: Quality) -> Option<(&Part, Precision)> {
        let draft = self.draft.as_ref().filter(|_| quality.is_draft);
        let precision = if self.tensor.is_white() { quality.precision } else { Precision::Double };
        let is_rough = draft.is_some() || precision == Precision::Single;
        is_rough.then(|| (draft.unwrap_or(&self.tensor.whole), precision))
    }

    pub(super) fn apply_by(
        &self,
        (part, precision): (&Part, Precision),
        orbitals: Grouped,
        couplings: &Couplings,
    ) -> Applied {
        let potentials = self.core_potentials(orbitals);
        let others = without_cores(couplings, potentials.len());
        let mut applied = match precision {
            Precision::Single => self.apply_with_exchange::<f32>(part, orbitals, &others),
            Precision::Double => self.apply_with_exchange::<f64>(part, orbitals, &others),
        };
        let frontier = s![.., orbitals.frontier..];
        for (core, potential) in potentials.iter().enumerate() {
            // F_g c_p gains a_gk J_k c_p, and J_gk = tr D_g J_k.
            let images: Matrix = product(potential, &orbitals.coefficients);
            applied.orbitals += &(&images * &shares(orbitals, couplings, core));
            let integrals = orbitals.traces(&images);
            applied.integrals.coulomb.column_mut(core).assign(&integrals);
            applied.integrals.coulomb.row_mut(core).assign(&integrals);
            applied.frontier[core].coulomb =
                orbitals.coefficients.slice(frontier).t().dot(&images.slice(frontier));
        }
        applied
    }

    pub(super) fn respond_by(
        &self,
        (part, precision): (&Part, Precision),
        orbitals: Grouped,
        couplings: &Couplings,
        variations: &[(&Variation, Option<&Couplings>)],
        columns: usize,
    ) -> Vec<Matrix> {
        let potentials = self.core_potentials(orbitals);
        let without = |couplings| without_cores(couplings, potentials.len());
        let slopes = variations.iter().map(|(_, slope)| slope.map(without)).collect_vec();
        let others = izip!(variations, &slopes).map(|((each, _), slope)| (*each, slope.as_ref()));
        let respond = match precision {
            Precision::Single => Self::respond_with_exchange::<f32>,
            Precision::Double => Self::respond_with_exchange::<f64>,
        };
        let both = [&without(couplings), couplings];
        let mut changes = respond(self, part, orbitals, both, &others.collect_vec(), columns);

        // What is left is J_k δ(a_gk c_p).
        for (change, (variation, slope)) in changes.iter_mut().zip(variations) {
            for (core, potential) in potentials.iter().enumerate() {
                let mut moved = orbitals.padded(variation) * shares(orbitals, couplings, core);
                if let Some(slope) = slope {
                    moved += &(&orbitals.coefficients * &shares(orbitals, slope, core));
                }
                *change += &product(potential, &moved.slice(s![.., orbitals.count() - columns..]));
            }
        }
        changes
    }

    fn core_potentials(&self, orbitals: Grouped) -> Vec<Matrix> {
        let cores = orbitals.groups.iter().filter(|group| group.end <= orbitals.frontier).count();
        let density = |core| product(&orbitals.columns(core), &orbitals.columns(core).t());
        self.coulomb_matrices(&(0..cores).map(density).collect_vec())
    }
}

fn without_cores(couplings: &Couplings, cores: usize) -> Couplings {
    let mut others = couplings.clone();
    others.coulomb.slice_mut(s![.., ..cores]).fill(0.0);
    others
}

/// a_gk of one core k, for each orbital.
fn shares(orbitals: Grouped, couplings: &Couplings, core: usize) -> Vector {
    orbitals.per_column(&couplings.coulomb.column(core).to_owned())
}
