//! A small configuration interaction among improved virtual orbitals.

use std::ops::Range;

use itertools::{Itertools, iproduct};
use ndarray::{ArrayView1, Axis};

use crate::job::SpectrumInput;
use crate::linalg::{Matrix, Vector, transform};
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
/// The size of the CIS, unless many states are wanted.
const CONFIGURATIONS: usize = 100;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Kind {
    Singlet,
    Triplet,
    Double,
}

/// The singly excited configurations of lowest orbital gap, and the integrals among them.
pub struct Space {
    /// The hole, and the particle among that hole's improved virtuals.
    configurations: Vec<[usize; 2]>,
    /// The first orbitals of their shells.
    pub shells: Vec<[usize; 2]>,
    pub first_hole: usize,
    holes: usize,
    /// F and the overlap among the holes and then the particles.
    fock: Matrix,
    overlap: Matrix,
    /// For each interaction: its share of exact exchange, and B_{P,pq} with (pq|rs) = Σ_P B_pq B_rs.
    factors: Vec<(f64, Matrix)>,
}

/// The highest occupied orbitals that low states can come from.
pub fn holes(reference: &Reference, input: &SpectrumInput) -> Range<usize> {
    let (occupied, wanted) =
        (reference.occupied(), input.singlets.max(input.triplets).max(input.doubles));
    let within = (0..occupied).rev().take(8.max(wanted + 4)).take_while(|&hole| {
        reference.described[hole].energy > reference.described[occupied - 1].energy - 1.0
    });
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
        let limit = all
            .get(CONFIGURATIONS.max(5 * input.singlets.max(input.triplets)))
            .map_or(f64::INFINITY, gap);
        let configurations = all
            .iter()
            .take_while(|pair| gap(pair) < limit + 1e-7)
            .map(|&pair| <[usize; 2]>::from(pair))
            .collect_vec();
        let shells = configurations
            .iter()
            .map(|pair| pair.map(|orbital| own(pair[0]).shell(orbital).start))
            .collect();
        let columns = holes.clone().map(|hole| [hole, hole]).chain(configurations.iter().copied());
        let columns =
            columns.map(|[hole, orbital]| own(hole).orbitals[0].column(orbital)).collect_vec();
        let orbitals = ndarray::stack(Axis(1), &columns).unwrap_or_default();
        let functional = &ground.energy.method.functional;
        let factors = [functional.exact_exchange, functional.long_range_exchange]
            .into_iter()
            .zip(molecule.pair_factors(&orbitals))
            .collect();
        let (fock, overlap) = (
            transform(&ground.fock[0], &orbitals),
            transform(&ground.energy.system.one_body().overlap, &orbitals),
        );
        Self {
            configurations,
            shells,
            first_hole: holes.start,
            holes: holes.len(),
            fock,
            overlap,
            factors,
        }
    }

    /// The columns of a configuration's hole and particle.
    fn columns(&self, configuration: usize) -> [usize; 2] {
        [self.configurations[configuration][0] - self.first_hole, self.holes + configuration]
    }

    fn pair(&self, interaction: usize, p: usize, q: usize) -> ArrayView1<'_, f64> {
        self.factors[interaction].1.row(p.max(q) * (p.max(q) + 1) / 2 + p.min(q))
    }

    fn integral(&self, interaction: usize, [p, q, r, s]: [usize; 4]) -> f64 {
        self.pair(interaction, p, q).dot(&self.pair(interaction, r, s))
    }

    /// The share of an integral that the functional treats exactly.
    fn exact(&self, integral: impl Fn(usize) -> f64) -> f64 {
        self.factors
            .iter()
            .enumerate()
            .map(|(interaction, (share, _))| share * integral(interaction))
            .sum()
    }

    /// The coefficient of (ia|jb).
    fn repulsion(&self, kind: Kind) -> f64 {
        (if kind == Kind::Singlet { 2.0 * SINGLET_SCREENING } else { 0.0 })
            - KERNEL * (1.0 - self.factors[0].0)
    }

    /// The Hamiltonian less the ground state's energy, among all single or all double excitations h² → l².
    pub fn matrix(&self, kind: Kind) -> Matrix {
        Matrix::from_shape_fn((self.shells.len(), self.shells.len()), |(row, column)| match kind {
            Kind::Double => self.between_doubles(row, column),
            _ => self.between_singles(kind, row, column),
        })
    }

    /// What the screening takes from the singlets' coupling between different holes. In a state such as L_b their
    /// transition densities cancel, so nothing screens them, and they mix more than `matrix` has it.
    pub fn screened_coupling(&self) -> Matrix {
        Matrix::from_shape_fn((self.shells.len(), self.shells.len()), |(row, column)| {
            let ([i, a], [j, b]) = (self.columns(row), self.columns(column));
            let apart = self.shells[row][0] != self.shells[column][0];
            if apart {
                2.0 * (1.0 - SINGLET_SCREENING) * self.integral(0, [i, a, j, b])
            } else {
                0.0
            }
        })
    }

    /// An element of the Tamm–Dancoff matrix.
    fn between_singles(&self, kind: Kind, row: usize, column: usize) -> f64 {
        let ([i, a], [j, b]) = (self.columns(row), self.columns(column));
        let gap =
            if i == j { self.fock[[a, b]] - self.fock[[i, i]] * self.overlap[[a, b]] } else { 0.0 };
        gap - self.exact(|interaction| self.integral(interaction, [i, j, a, b]))
            + self.repulsion(kind) * self.integral(0, [i, a, j, b])
    }

    /// E(h² → l²) ≈ 2 E_T + J_hh + J_ll − 2 J_hl + 2 K_hl, with the integrals screened. Two doubles couple by the
    /// exchange integral of the orbitals that they differ in; a semilocal functional already holds its share of that.
    fn between_doubles(&self, row: usize, column: usize) -> f64 {
        let ([h, l], [g, m]) = (self.columns(row), self.columns(column));
        let exchange =
            |p: usize, q: usize| self.exact(|interaction| self.integral(interaction, [p, q, p, q]));
        if h != g {
            exchange(h, g) * self.overlap[[l, m]].powi(2)
        } else if l != m {
            exchange(l, m)
        } else {
            let terms = [
                (1.0, [h, h, h, h]),
                (1.0, [l, l, l, l]),
                (-2.0, [h, h, l, l]),
                (2.0, [h, l, h, l]),
            ];
            let repulsion: f64 = terms
                .into_iter()
                .map(|(factor, orbitals)| factor * self.integral(0, orbitals))
                .sum();
            2.0 * self.between_singles(Kind::Triplet, row, row) + SCREENING * repulsion
        }
    }

    /// A singly excited root's hole density matrix. Its eigenvectors are the natural transition orbitals.
    pub fn hole_density(&self, root: ArrayView1<f64>) -> Matrix {
        let mut density = Matrix::zeros((self.holes, self.holes));
        for (row, column) in iproduct!(0..root.len(), 0..root.len()) {
            let ([i, a], [j, b]) = (self.columns(row), self.columns(column));
            density[[i, j]] += root[row] * root[column] * self.overlap[[a, b]];
        }
        density
    }

    /// The energy of the one configuration that is left of a root if only this combination of holes is kept.
    pub fn part(&self, kind: Kind, root: ArrayView1<f64>, kept: ArrayView1<f64>) -> f64 {
        let size = self.overlap.nrows();
        let hole = Vector::from_shape_fn(size, |column| kept.get(column).copied().unwrap_or(0.0));
        let mut particle = Vector::from_shape_fn(size, |column| {
            column.checked_sub(self.holes).map_or(0.0, |row| root[row] * kept[self.columns(row)[0]])
        });
        particle /= particle.dot(&self.overlap.dot(&particle)).sqrt();
        let density = |interaction: usize, left: &Vector, right: &Vector| {
            let mut sum = Vector::zeros(self.factors[interaction].1.ncols());
            for (p, q) in iproduct!(0..size, 0..size).filter(|&(p, q)| left[p] * right[q] != 0.0) {
                sum.scaled_add(left[p] * right[q], &self.pair(interaction, p, q));
            }
            sum
        };
        let (level, transition) =
            (|orbital: &Vector| orbital.dot(&self.fock.dot(orbital)), density(0, &hole, &particle));
        level(&particle) - level(&hole) + self.repulsion(kind) * transition.dot(&transition)
            - self.exact(|interaction| {
                density(interaction, &hole, &hole).dot(&density(interaction, &particle, &particle))
            })
    }
}
