//! The double excitations that lie near the singlets, as members of the model space.
//!
//! Orbital energies put every double far too high, so perturbation theory misses the ones that are
//! really close, as in a polyene's 2 ¹Ag. Those are pairs of low triplets. Each such pair enters
//! with the energy of its two triplets plus their interaction, and its term leaves G.

use itertools::{Itertools, iproduct};
use ndarray::{Axis, concatenate};

use super::form::Form;
use super::laplace::regularised;
use super::memory::Budget;
use super::model::{fade, smooth_step};
use super::multiplet::Multiplet;
use super::pair_integrals::{Pair, PairIntegrals, symmetry_factor};
use super::roots::Roots;
use super::space::Space;
use crate::error::Result;
use crate::integrals::PairFactors;
use crate::linalg::{Matrix, Vector, eigh, plus_transpose};
use crate::units::EV_PER_HARTREE;

/// A pair is explicit for a root if its two triplets, less the root, come to no more than this.
/// Their interaction puts the double itself a few electronvolts higher.
const NEAR: f64 = -1.0 / EV_PER_HARTREE;
/// From here on it is left to perturbation theory. In between the one fades into the other.
const FAR: f64 = 0.5 / EV_PER_HARTREE;
/// The pairs' overlap matrix has no eigenvalue below ½, unless fading has lowered it.
const LEAST_OVERLAP: f64 = 0.25;

pub struct Doubles {
    /// The amplitudes of the triplet states that the pairs are made of.
    pub triplets: Matrix,
    pairs: Vec<Pair>,
    /// Among the orthonormalised pairs.
    hamiltonian: Matrix,
    /// With a row for each singlet root.
    couplings: Matrix,
    /// What c G holds of these couplings.
    counted: Matrix,
}

impl Doubles {
    pub fn none(roots: &Roots) -> Self {
        let (count, length) = roots.amplitudes.dim();
        Self {
            triplets: Matrix::zeros((0, length)),
            pairs: Vec::new(),
            hamiltonian: Matrix::zeros((0, 0)),
            couplings: Matrix::zeros((count, 0)),
            counted: Matrix::zeros((count, count)),
        }
    }

    /// All pairs below the singlets' ceiling. `levels` are those of the triplet roots, ascending.
    pub fn new(
        (space, factors): (&Space, &PairFactors),
        form: &Form,
        budget: &Budget,
        singlets: &Roots,
        (triplet_roots, levels): (&Roots, &[Multiplet]),
    ) -> Result<Self> {
        let lowest = levels.first().map_or(f64::INFINITY, |level| level.energy);
        let mut triplets = Matrix::zeros((0, space.gaps.len()));
        let mut energies = Vec::new();
        for level in levels.iter().filter(|level| level.energy + lowest < singlets.ceiling) {
            let partners = level.coefficients.t().dot(&triplet_roots.amplitudes);
            energies.extend(std::iter::repeat_n(level.energy, partners.nrows()));
            triplets = concatenate![Axis(0), triplets, partners];
        }
        let pairs: Vec<Pair> = (0..energies.len())
            .flat_map(|y| (0..=y).map(move |x| [x, y]))
            .filter(|&[x, y]| energies[x] + energies[y] < singlets.ceiling)
            .collect();
        if pairs.is_empty() {
            return Ok(Self::none(singlets));
        }
        budget.admit_doubles(energies.len(), pairs.len())?;

        let sums =
            |values: &[f64]| Vector::from_iter(pairs.iter().map(|&[x, y]| values[x] + values[y]));
        let pair_energies = sums(&energies);
        let gaps = sums(&triplets.mapv(|x| x * x).dot(&space.gaps).to_vec());

        // Pairs far apart in energy are not coupled, so that the ceiling does not show.
        let square = (pairs.len(), pairs.len());
        let fades =
            Matrix::from_shape_fn(square, |(a, b)| fade(pair_energies[a] - pair_energies[b]));
        let coupled = iproduct!(0..pairs.len(), 0..pairs.len())
            .map(|(a, b)| [a, b])
            .filter(|&couple| fades[couple] > 0.0)
            .collect_vec();
        let integrals = PairIntegrals::new(space, factors, &triplets, &pairs, &coupled);
        let overlap = integrals.overlap * &fades;
        let orthonormal = eigh(&overlap).function(|value| 1.0 / value.max(LEAST_OVERLAP).sqrt());

        // The triplets' own energies hold the screening by other electrons, and these must too.
        let screening = form.second_order.sqrt();
        let hamiltonian = plus_transpose(&(&overlap * &pair_energies)) * 0.5
            + integrals.binding * &fades * screening;
        let mut couplings = singlets.amplitudes.dot(&integrals.couplings.t()) * screening;
        for ((root, pair), coupling) in couplings.indexed_iter_mut() {
            let height = pair_energies[pair] - singlets.energies[root];
            *coupling *= smooth_step((FAR - height) / (FAR - NEAR));
        }

        // G has each coupling squared over a difference of orbital energies.
        let denominators =
            (&gaps - &singlets.energies.view().insert_axis(Axis(1))).mapv(regularised);
        let amplitudes = (&couplings / denominators).dot(&orthonormal);
        let couplings = couplings.dot(&orthonormal);
        Ok(Self {
            triplets,
            pairs,
            hamiltonian: orthonormal.dot(&hamiltonian).dot(&orthonormal),
            counted: plus_transpose(&amplitudes.dot(&couplings.t())) * -0.5,
            couplings,
        })
    }

    /// The highest triplet whose pair with the `lowest` couples to a singlet root of this energy.
    pub fn last_partner(root: f64, lowest: f64) -> f64 {
        root + FAR - lowest
    }

    /// The Hamiltonian of the roots followed by the pairs, from that of the roots alone.
    pub fn extend(&self, singles: &Matrix) -> Matrix {
        let upper = concatenate![Axis(1), singles - &self.counted, self.couplings];
        let lower = concatenate![Axis(1), self.couplings.t(), self.hamiltonian];
        concatenate![Axis(0), upper, lower]
    }

    pub fn count(&self) -> usize {
        self.pairs.len()
    }

    /// A symmetry operation between the pairs, from its matrix between the triplet states.
    pub fn represent(&self, operation: &Matrix) -> Matrix {
        Matrix::from_shape_fn((self.count(), self.count()), |(a, b)| {
            let ([x, y], [u, v]) = (self.pairs[a], self.pairs[b]);
            let permanent =
                operation[[x, u]] * operation[[y, v]] + operation[[x, v]] * operation[[y, u]];
            permanent * symmetry_factor([x, y]) * symmetry_factor([u, v])
        })
    }
}
