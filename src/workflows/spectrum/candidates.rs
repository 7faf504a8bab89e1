//! Ranking the configurations by a small CIS among improved virtual orbitals.

use std::ops::Range;

use itertools::{Itertools, iproduct};
use ndarray::{ArrayView1, Axis};

use crate::job::SpectrumInput;
use crate::linalg::{Matrix, eigh, position_of_greatest, transform};
use crate::system::MolecularSystem;
use crate::workflows::ensemble::Solution;
use crate::workflows::reference::Reference;

/// The share of (ia|jb) that stands in for a semilocal exchange kernel.
const KERNEL: f64 = 0.5;
/// Relaxation screens the repulsion between the two excitations of a double to about this share.
const SCREENING: f64 = 0.6;
/// Relaxation screens a singlet's exchange repulsion 2 (ia|ia) to about this share. A small CIS cannot, and
/// would smear a bright valence state over the Rydberg states above it.
const SINGLET_SCREENING: f64 = 0.5;
/// Below this weight of its leading configuration, a state is flagged.
pub const SINGLE_CONFIGURATION: f64 = 0.75;
/// A root gets no candidate if no free configuration has this much of it.
const LEAST_WEIGHT: f64 = 0.15;
/// The size of the CIS, unless many states are wanted.
const CONFIGURATIONS: usize = 100;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Kind {
    Singlet,
    Triplet,
    Double,
}

#[derive(Debug, Clone)]
pub struct Candidate {
    pub kind: Kind,
    /// The first orbitals of the two shells. The particle is one of the hole's improved virtuals.
    pub hole: usize,
    pub particle: usize,
    /// The weight of the leading pair of natural transition orbitals.
    pub leading_weight: f64,
    /// Of the excitation energy. It serves only to rank.
    pub estimate: f64,
    /// For a state of several configurations, how far the CIS root lies above its leading one.
    pub mixing: f64,
}

/// The singly excited configurations of lowest orbital gap, and the integrals among them.
pub struct Space {
    /// The hole, and the particle among that hole's improved virtuals.
    configurations: Vec<[usize; 2]>,
    /// The first orbitals of their shells.
    shells: Vec<[usize; 2]>,
    first_hole: usize,
    holes: usize,
    /// F and the overlap among the holes and then the particles.
    fock: Matrix,
    overlap: Matrix,
    /// For each interaction: its share of exact exchange, and B_{P,pq} with (pq|rs) = Σ_P B_pq B_rs.
    factors: Vec<(f64, Matrix)>,
}

/// The highest occupied orbitals that low states can come from.
pub fn holes(reference: &Reference, input: &SpectrumInput) -> Range<usize> {
    let (occupied, wanted) = (reference.occupied(), input.singlets.max(input.triplets).max(input.doubles));
    let within = (0..occupied)
        .rev()
        .take(8.max(wanted + 4))
        .take_while(|&hole| reference.described[hole].energy > reference.described[occupied - 1].energy - 1.0);
    reference.shell(within.last().unwrap_or(0)).start..occupied
}

impl Space {
    /// `improved` has the reference of each of the `holes`.
    pub fn new(
        molecule: &MolecularSystem,
        ground: &Solution,
        holes: Range<usize>,
        improved: &[Reference],
        input: &SpectrumInput,
    ) -> Self {
        let own = |hole: usize| &improved[hole - holes.start];
        let gap = |&(hole, particle): &(usize, usize)| {
            own(hole).described[particle].energy - own(hole).described[hole].energy
        };
        let all = iproduct!(holes.clone(), holes.end..improved[0].described.len())
            .sorted_by(|a, b| gap(a).total_cmp(&gap(b)))
            .collect_vec();
        let limit = all.get(CONFIGURATIONS.max(5 * input.singlets.max(input.triplets))).map_or(f64::INFINITY, gap);
        let configurations =
            all.iter().take_while(|pair| gap(pair) < limit + 1e-7).map(|&pair| <[usize; 2]>::from(pair)).collect_vec();
        let shells = configurations.iter().map(|pair| pair.map(|orbital| own(pair[0]).shell(orbital).start)).collect();
        let columns = holes.clone().map(|hole| [hole, hole]).chain(configurations.iter().copied());
        let columns = columns.map(|[hole, orbital]| own(hole).orbitals[0].column(orbital)).collect_vec();
        let orbitals = ndarray::stack(Axis(1), &columns).unwrap_or_default();
        let functional = &ground.energy.method.functional;
        let factors = [functional.exact_exchange, functional.long_range_exchange]
            .into_iter()
            .zip(molecule.pair_factors(&orbitals))
            .collect();
        let (fock, overlap) =
            (transform(&ground.fock[0], &orbitals), transform(&ground.energy.system.one_body().overlap, &orbitals));
        Self { configurations, shells, first_hole: holes.start, holes: holes.len(), fock, overlap, factors }
    }

    /// The columns of a configuration's hole and particle.
    fn columns(&self, configuration: usize) -> [usize; 2] {
        [self.configurations[configuration][0] - self.first_hole, self.holes + configuration]
    }

    fn integral(&self, interaction: usize, [p, q, r, s]: [usize; 4]) -> f64 {
        let pair = |p: usize, q: usize| self.factors[interaction].1.row(p.max(q) * (p.max(q) + 1) / 2 + p.min(q));
        pair(p, q).dot(&pair(r, s))
    }

    /// The Tamm–Dancoff matrix, with `coulomb` 2 for unscreened singlets and 0 for triplets.
    fn element(&self, row: usize, column: usize, coulomb: f64) -> f64 {
        let ([i, a], [j, b]) = (self.columns(row), self.columns(column));
        let gap = if i == j { self.fock[[a, b]] - self.fock[[i, i]] * self.overlap[[a, b]] } else { 0.0 };
        let attraction: f64 = self
            .factors
            .iter()
            .enumerate()
            .map(|(interaction, (share, _))| share * self.integral(interaction, [i, j, a, b]))
            .sum();
        gap - attraction + (coulomb - KERNEL * (1.0 - self.factors[0].0)) * self.integral(0, [i, a, j, b])
    }

    /// The roots, each with the heaviest pair of shells that no lower root has taken.
    fn singles(&self, kind: Kind) -> Vec<Candidate> {
        let (count, coulomb) =
            (self.configurations.len(), if kind == Kind::Singlet { 2.0 * SINGLET_SCREENING } else { 0.0 });
        let matrix = Matrix::from_shape_fn((count, count), |(row, column)| self.element(row, column, coulomb));
        let eigen = eigh(&matrix);
        let mut found: Vec<Candidate> = Vec::new();
        for (root, &estimate) in eigen.vectors.columns().into_iter().zip(&eigen.values) {
            let within = |shells: [usize; 2]| self.shells.iter().positions(move |own| *own == shells);
            let weight = |shells: [usize; 2]| within(shells).map(|row| root[row].powi(2)).sum::<f64>();
            let taken = |shells: &[usize; 2]| found.iter().any(|known| [known.hole, known.particle] == *shells);
            let free = self.shells.iter().copied().unique().filter(|shells| !taken(shells)).collect_vec();
            let heaviest = free.get(position_of_greatest(free.iter().copied().map(weight)));
            let Some(&[hole, particle]) = heaviest.filter(|&&shells| weight(shells) > LEAST_WEIGHT) else { continue };
            let diagonal = within([hole, particle]).map(|row| matrix[[row, row]]).collect_vec();
            let leading_weight = self.leading_weight(root);
            let mixed = leading_weight < SINGLE_CONFIGURATION;
            let mixing = if mixed { estimate - diagonal.iter().sum::<f64>() / diagonal.len() as f64 } else { 0.0 };
            found.push(Candidate { kind, hole, particle, leading_weight, estimate, mixing });
        }
        found
    }

    /// The largest eigenvalue of a root's hole density matrix.
    fn leading_weight(&self, root: ArrayView1<f64>) -> f64 {
        let mut holes = Matrix::zeros((self.holes, self.holes));
        for (row, column) in iproduct!(0..root.len(), 0..root.len()) {
            let ([i, a], [j, b]) = (self.columns(row), self.columns(column));
            holes[[i, j]] += root[row] * root[column] * self.overlap[[a, b]];
        }
        crate::linalg::largest(&eigh(&holes).values)
    }

    /// E(h² → l²) ≈ 2 E_T + J_hh + J_ll − 2 J_hl + 2 K_hl, with the integrals screened.
    fn doubles(&self) -> Vec<Candidate> {
        let double = |configuration: usize| {
            let ([h, l], [hole, particle]) = (self.columns(configuration), self.shells[configuration]);
            let terms = [(1.0, [h, h, h, h]), (1.0, [l, l, l, l]), (-2.0, [h, h, l, l]), (2.0, [h, l, h, l])];
            let repulsion: f64 = terms.into_iter().map(|(factor, orbitals)| factor * self.integral(0, orbitals)).sum();
            let estimate = 2.0 * self.element(configuration, configuration, 0.0) + SCREENING * repulsion;
            Candidate { kind: Kind::Double, hole, particle, leading_weight: 1.0, estimate, mixing: 0.0 }
        };
        (0..self.configurations.len()).map(double).collect()
    }

    /// All candidates of a kind, lowest first.
    pub fn ranked(&self, kind: Kind) -> Vec<Candidate> {
        let all = if kind == Kind::Double { self.doubles() } else { self.singles(kind) };
        let sorted = all.into_iter().sorted_by(|a, b| a.estimate.total_cmp(&b.estimate));
        sorted.unique_by(|candidate| [candidate.hole, candidate.particle]).collect()
    }
}
