//! Σ Γ_Pμν d(μν|P), without forming the derivatives of the integrals.
//!
//! E depends only on A − B, and (Λ_h|P) only on P − C, whose derivative raises h. So
//! ∂/∂A = (a/p) ∂/∂P + ∂/∂(A − B) and ∂/∂C = −∂/∂P, and B takes the rest.

use std::ops::Range;

use itertools::izip;
use multiversion::multiversion;

use super::expansion::Tables;
use super::numbering::count;
use super::potentials::{Potentials, add_potentials};
use super::products::{Batch, Class};
use super::values::{ThreeIndex, Workspace};
use super::wide::{Wide, reset};
use crate::linalg::Matrix;

/// One gradient's share of a batch.
#[derive(Clone, Default)]
struct Share {
    /// Γ, by the fitting function and then by the functions of a pair of shells.
    densities: Vec<Wide>,
    /// The derivatives by A and by P.
    by_first: [Wide; 3],
    by_product: [Wide; 3],
}

/// A thread's buffers.
#[derive(Default)]
struct Room {
    space: Workspace,
    slopes: Tables,
    /// What multiplies each E, and each (Λ_h|P) of one fitting function.
    of_coefficients: Vec<Wide>,
    of_potentials: Vec<Wide>,
}

impl ThreeIndex {
    /// The `shells` lie on one `atom`. `densities` has, for each of their chosen functions and each
    /// gradient, Γ over all pairs.
    pub fn add_gradients(
        &self,
        shells: Range<usize>,
        atom: usize,
        densities: &[Vec<Vec<f64>>],
        gradients: &mut [Matrix],
    ) {
        let mut room = Room::default();
        let mut shares = vec![Share::default(); gradients.len()];
        for class in &self.classes {
            let functions = class.functions();
            for batch in &class.batches {
                for (index, share) in shares.iter_mut().enumerate() {
                    share.start(batch, functions, densities.iter().map(|each| &each[index][..]));
                }
                add_batch(&self.potentials, shells.clone(), class, batch, &mut room, &mut shares);
                for (share, gradient) in shares.iter().zip(&mut *gradients) {
                    share.finish(batch, atom, gradient);
                }
            }
        }
    }
}

impl Share {
    fn start<'a>(
        &mut self,
        batch: &Batch,
        functions: usize,
        densities: impl ExactSizeIterator<Item = &'a [f64]>,
    ) {
        reset(&mut self.densities, densities.len() * functions);
        for (targets, density) in self.densities.chunks_mut(functions).zip(densities) {
            for (lane, member) in batch.members.iter().enumerate() {
                for (target, &value) in targets.iter_mut().zip(&density[member.start..]) {
                    target.0[lane] = value;
                }
            }
        }
        self.by_first = [Wide::ZERO; 3];
        self.by_product = [Wide::ZERO; 3];
    }

    fn finish(&self, batch: &Batch, atom: usize, gradient: &mut Matrix) {
        for (lane, member) in batch.members.iter().enumerate() {
            for axis in 0..3 {
                let by_first = self.by_first[axis].0[lane];
                let by_product = self.by_product[axis].0[lane];
                gradient[[member.atoms[0], axis]] += by_first;
                gradient[[member.atoms[1], axis]] += by_product - by_first;
                gradient[[atom, axis]] -= by_product;
            }
        }
    }
}

#[multiversion(targets("x86_64+avx512f+avx2+fma", "x86_64+avx2+fma"))]
fn add_batch(
    potentials: &Potentials,
    shells: Range<usize>,
    class: &Class,
    batch: &Batch,
    room: &mut Room,
    shares: &mut [Share],
) {
    let Room { space, slopes, of_coefficients, of_potentials } = room;
    let expansion = &class.expansion;
    let degree = expansion.degree() + 1;
    let functions = class.functions();
    for primitives in &batch.primitives {
        let product = batch.product(primitives);
        expansion.tabulate(&product, &mut space.tables);
        expansion.differentiate(&product, &space.tables, slopes);
        expansion.coefficients(&space.tables, &mut space.coefficients);
        let values = &mut space.potentials;
        reset(values, potentials.functions(shells.clone()) * count(degree));
        add_potentials(potentials, shells.clone(), &product, degree, &mut space.room, values);

        for share in shares.iter_mut() {
            let mut by_product = [Wide::ZERO; 3];
            reset(of_coefficients, expansion.hermites.len());
            for (densities, values) in
                share.densities.chunks(functions).zip(values.chunks(count(degree)))
            {
                reset(of_potentials, count(degree - 1));
                for (range, places) in expansion.ranges.iter().zip(&class.places) {
                    let mut density = Wide::ZERO;
                    for (&place, &weight) in places.iter().zip(&primitives.weights) {
                        density += weight * densities[place];
                    }
                    for (sum, &coefficient, &hermite) in izip!(
                        &mut of_coefficients[range.clone()],
                        &space.coefficients[range.clone()],
                        &expansion.hermites[range.clone()]
                    ) {
                        *sum += density * values[hermite];
                        of_potentials[hermite] += density * coefficient;
                    }
                }
                // The Hermite Gaussians 1 to 3 are the derivatives along the axes.
                for (sum, raised) in by_product.iter_mut().zip(&potentials.sums[1..]) {
                    for (&weight, &hermite) in of_potentials.iter().zip(raised) {
                        *sum += weight * values[hermite];
                    }
                }
            }
            let by_separation = expansion.gradient(&space.tables, slopes, of_coefficients);
            for axis in 0..3 {
                share.by_first[axis] += product.shares[0] * by_product[axis] + by_separation[axis];
                share.by_product[axis] += by_product[axis];
            }
        }
    }
}
