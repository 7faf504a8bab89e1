//! Orbitals adapted to the point group, with the partners of degenerate shells aligned to its axes.

use itertools::{Itertools, iproduct};
use ndarray::{ArrayRef1, ArrayRef2, Axis, s};

use super::families::Weighted;
use super::group::PointGroup;
use super::operation::flip;
use super::representation::represent;
use crate::basis::Basis;
use crate::linalg::{
    Matrix, Vector, eigh, plus_transpose, position_of_greatest, product, transform,
};
use crate::molecule::Point;

/// An orbital has an irrep's label if this much of it lies in that irrep.
const PURITY: f64 = 0.9;
/// A span has the symmetry if it has a basis of orbitals that are each this pure.
const SPAN_PURITY: f64 = 0.99;
/// Orbitals of a lattice that are closer in energy than this form one shell.
const DEGENERATE: f64 = 1e-7;
/// The weights of the flips of the axes fall by this ratio, so that each set of signs has its sum.
const FLIP_RATIO: f64 = 0.6;
/// The second moment is weak enough only to break the ties that the flips leave.
const MOMENT_WEIGHT: f64 = 1e-2;

/// What is known of one canonical orbital.
#[derive(Debug, Clone, PartialEq)]
pub struct AdaptedOrbital {
    pub energy: f64,
    pub irrep: Option<usize>,
    /// Its place among the partners of its shell, which follow each other, and their number.
    pub partner: usize,
    pub degeneracy: usize,
}

/// A system's symmetry as it acts on orbitals.
pub struct Symmetry {
    /// None for a lattice, whose shells are told by their energies.
    pub group: Option<PointGroup>,
    /// S X for an orthonormal basis X whose columns each lie in one irrep. Empty without symmetry.
    projector: Matrix,
    /// The irrep of each of those columns.
    irreps: Vec<usize>,
    /// An operator whose eigenvectors within a shell are the aligned partners.
    aligner: Matrix,
}

/// Orbitals that span part of one irrep, or that break the symmetry.
struct Span {
    irrep: Option<usize>,
    orbitals: Matrix,
}

/// Degenerate orbitals.
struct Shell {
    energy: f64,
    irrep: Option<usize>,
    partners: Matrix,
}

impl Symmetry {
    /// Partners are aligned by a potential that falls off both ways from the first site.
    pub fn of_lattice(sites: usize) -> Self {
        let potential =
            Vector::from_shape_fn(sites, |site| 0.5f64.powi(site.min(sites - site) as i32));
        Self {
            group: None,
            projector: Matrix::zeros((sites, 0)),
            irreps: Vec::new(),
            aligner: Matrix::from_diag(&potential),
        }
    }

    /// `second_moment` gives the matrix of (u·(r − centre))² for a direction u and a centre.
    pub fn of_molecule(
        group: PointGroup,
        basis: &Basis,
        overlap: &Matrix,
        orthonormal: &Matrix,
        second_moment: impl FnOnce(Point, Point) -> Matrix,
    ) -> Self {
        if group.irreps.len() == 1 {
            return Self { group: Some(group), ..Self::of_lattice(0) };
        }
        let operator = |terms: &[Weighted]| {
            plus_transpose(&product(overlap, &represent(&group, basis, terms))) * 0.5
        };

        let numbers = eigh(&transform(&operator(&numbering(&group)), orthonormal));
        let last = group.irreps.len() - 1;
        let irreps = numbers.values.iter().map(|value| last.min(value.round() as usize)).collect();
        let projector = product(overlap, &product(orthonormal, &numbers.vectors));

        // Partners that the flips do not tell apart, such as z² and x² − y², differ in their
        // second moment.
        let mut aligner = Matrix::zeros((0, 0));
        if group.irreps.iter().any(|irrep| irrep.dimension() > 1) {
            let direction = if group.is_axial() { group.axes.x_axis } else { group.axes.z_axis };
            aligner = operator(&flips(&group));
            aligner.scaled_add(MOMENT_WEIGHT, &second_moment(direction, group.skeleton.centre));
        }
        Self { group: Some(group), projector, irreps, aligner }
    }

    /// The irrep that holds most of each orbital, with its share.
    pub fn dominant(&self, orbitals: &ArrayRef2<f64>) -> Vec<(usize, f64)> {
        let Some(group) = self.nontrivial_group() else {
            return vec![(0, 1.0); orbitals.ncols()];
        };
        let mut dominant = Vec::new();
        for components in product(&self.projector.t(), orbitals).columns() {
            let mut shares = vec![0.0; group.irreps.len()];
            for (&irrep, component) in self.irreps.iter().zip(components) {
                shares[irrep] += component * component;
            }
            let irrep = position_of_greatest(shares.iter().copied());
            dominant.push((irrep, shares[irrep]));
        }
        dominant
    }

    /// The irrep of each orbital that has one.
    pub fn labels(&self, orbitals: &ArrayRef2<f64>) -> Vec<Option<usize>> {
        let label = |(irrep, share)| (share > PURITY && self.group.is_some()).then_some(irrep);
        self.dominant(orbitals).into_iter().map(label).collect()
    }

    /// The eigenvectors of `fock` within the span of `orbitals`, by energy.
    pub fn canonical(&self, fock: &Matrix, orbitals: &Matrix) -> (Matrix, Vec<AdaptedOrbital>) {
        let spans = self.split(orbitals);
        let mut shells = spans.iter().flat_map(|span| self.shells(fock, span)).collect_vec();
        shells.sort_by(|a, b| a.energy.total_cmp(&b.energy));

        let mut sorted = Matrix::zeros(orbitals.raw_dim());
        let mut descriptions = Vec::new();
        for Shell { energy, irrep, partners } in shells {
            let degeneracy = partners.ncols();
            for partner in 0..degeneracy {
                sorted.column_mut(descriptions.len()).assign(&partners.column(partner));
                descriptions.push(AdaptedOrbital { energy, irrep, partner, degeneracy });
            }
        }
        (sorted, descriptions)
    }

    /// The eigenvectors of `fock` within one span, gathered into aligned shells.
    fn shells(&self, fock: &Matrix, span: &Span) -> Vec<Shell> {
        let eigen = eigh(&transform(fock, &span.orbitals));
        let vectors = product(&span.orbitals, &eigen.vectors);
        let labels = match span.irrep {
            Some(irrep) => vec![Some(irrep); vectors.ncols()],
            None => self.labels(&vectors),
        };

        let mut shells = Vec::new();
        let mut first = 0;
        while first < vectors.ncols() {
            let degeneracy = self.degeneracy(span.irrep, &eigen.values.slice(s![first..]));
            let end = first + degeneracy;
            let mut partners = vectors.slice(s![.., first..end]).to_owned();
            if degeneracy > 1 {
                partners = partners.dot(&eigh(&transform(&self.aligner, &partners)).vectors);
            }
            let energy = eigen.values.slice(s![first..end]).sum() / degeneracy as f64;
            shells.push(Shell { energy, irrep: labels[first], partners });
            first = end;
        }
        shells
    }

    /// The size of the shell that starts at the first of these ascending energies.
    fn degeneracy(&self, irrep: Option<usize>, energies: &ArrayRef1<f64>) -> usize {
        match &self.group {
            Some(group) => irrep.map_or(1, |irrep| group.irreps[irrep].dimension()),
            None => {
                let higher = energies.iter().skip(1);
                1 + higher.take_while(|&energy| energy - energies[0] < DEGENERATE).count()
            }
        }
    }

    /// The parts of a span that belong to each irrep, or all of it if it breaks the symmetry.
    fn split(&self, orbitals: &Matrix) -> Vec<Span> {
        let whole = || vec![Span { irrep: None, orbitals: orbitals.clone() }];
        let Some(group) = self.nontrivial_group() else {
            return whole();
        };

        // The eigenvectors, within the span, of the operator that gives an irrep's number.
        let components = product(&self.projector.t(), orbitals);
        let numbers: Vector = self.irreps.iter().map(|&irrep| irrep as f64).collect();
        let numbering = product(&components.t(), &(&components * &numbers.insert_axis(Axis(1))));
        let adapted = product(orbitals, &eigh(&numbering).vectors);

        let dominant = self.dominant(&adapted);
        let columns_of = dominant.iter().map(|&(irrep, _)| irrep).zip(0..).into_group_map();
        let is_pure = dominant.iter().all(|&(_, share)| share >= SPAN_PURITY);
        let has_whole_shells = columns_of
            .iter()
            .all(|(&irrep, columns)| columns.len() % group.irreps[irrep].dimension() == 0);
        if !is_pure || !has_whole_shells {
            return whole();
        }
        let span = |(irrep, columns): (usize, Vec<usize>)| Span {
            irrep: Some(irrep),
            orbitals: adapted.select(Axis(1), &columns),
        };
        columns_of.into_iter().sorted().map(span).collect()
    }

    fn nontrivial_group(&self) -> Option<&PointGroup> {
        self.group.as_ref().filter(|_| !self.irreps.is_empty())
    }
}

/// Σ k P_k, whose eigenvalues are the irreps' numbers k. The projector P_k on an irrep of
/// dimension d is the mean of (d / norm) χ(R) R.
fn numbering(group: &PointGroup) -> Vec<Weighted> {
    let mut terms = group.operations.clone();
    for term in &mut terms {
        let parts = group.irreps.iter().enumerate().map(|(k, irrep)| {
            (k * irrep.dimension()) as f64 / irrep.norm * irrep.character.at(term.operation)
        });
        term.weight *= parts.sum::<f64>();
    }
    terms
}

/// A sum of the operations that only flip axes: the largest Abelian subgroup with real characters.
fn flips(group: &PointGroup) -> Vec<Weighted> {
    const SIGNS: [f64; 2] = [1.0, -1.0];
    let mut terms = Vec::new();
    for ((x, y, z), index) in iproduct!(SIGNS, SIGNS, SIGNS).zip(0..) {
        let operation = flip(x, y, z);
        if group.skeleton.has(group.in_input_frame(operation)) {
            terms.push(Weighted { operation, weight: FLIP_RATIO.powi(index) });
        }
    }
    terms
}
