//! Orbitals adapted to the point group, with the partners of degenerate shells aligned to its axes.

use itertools::{Itertools, iproduct};
use ndarray::{ArrayRef2, Axis, s};

use super::{Operation, PointGroup};
use crate::basis::{Basis, angular_functions};
use crate::linalg::{
    Matrix, Vector, eigh, plus_transpose, position_of_greatest, product, transform,
};
use crate::molecule::Point;

/// An orbital has an irrep's label if this much of it lies in that irrep.
const PURITY: f64 = 0.9;

#[derive(Debug, Clone, PartialEq)]
pub struct AdaptedOrbital {
    pub energy: f64,
    pub irrep: Option<usize>,
    /// Its place among the partners of its shell, which follow each other, and their number.
    pub partner: usize,
    pub degeneracy: usize,
}

pub struct Symmetry {
    /// None for a lattice, whose shells are told by their energies.
    pub group: Option<PointGroup>,
    /// S X for an orthonormal basis X whose columns each belong to one irrep; empty without symmetry.
    projector: Matrix,
    irreps: Vec<usize>,
    /// An operator whose eigenvectors within a shell are the aligned partners.
    aligner: Matrix,
}

impl Symmetry {
    pub fn of_lattice(sites: usize) -> Self {
        let aligner = Matrix::from_diag(&Vector::from_shape_fn(sites, |site| {
            0.5f64.powi(site.min(sites - site) as i32)
        }));
        Self { group: None, projector: Matrix::zeros((sites, 0)), irreps: Vec::new(), aligner }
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
        // Σ k P_k over the projectors P_k has the irreps' numbers as its eigenvalues.
        let numbering = group.operations.iter().map(|(operation, weight)| {
            let term = |(k, irrep): (usize, &super::group::Irrep)| {
                (k * irrep.dimension()) as f64 / irrep.norm * irrep.character.at(operation)
            };
            (*operation, weight * group.irreps.iter().enumerate().map(term).sum::<f64>())
        });
        let operator = |terms: Vec<(Operation, f64)>| {
            plus_transpose(&product(overlap, &represent(&group, basis, &terms))) * 0.5
        };
        let numbers = eigh(&transform(&operator(numbering.collect()), orthonormal));
        let irreps = numbers
            .values
            .iter()
            .map(|value| (value.round() as usize).min(group.irreps.len() - 1))
            .collect();
        let projector = product(overlap, &product(orthonormal, &numbers.vectors));

        let mut aligner = Matrix::zeros((0, 0));
        if group.irreps.iter().any(|irrep| irrep.dimension() > 1) {
            // The operations that keep the axes are the largest Abelian subgroup with real characters.
            // Partners that it does not tell apart, such as z² and x² − y², differ in their second moment.
            let flips = iproduct!([1.0, -1.0], [1.0, -1.0], [1.0, -1.0])
                .map(|(x, y, z)| Operation::from_diagonal(Point::new(x, y, z)));
            let present = flips.zip(0..).filter(|(flip, _)| {
                group.skeleton.has(&(group.axes * flip * group.axes.transpose()))
            });
            aligner = operator(present.map(|(flip, index)| (flip, 0.6f64.powi(index))).collect());
            let direction = group.axes.col(if group.axial { 0 } else { 2 });
            aligner.scaled_add(1e-2, &second_moment(direction, group.skeleton.centre));
        }
        Self { group: Some(group), projector, irreps, aligner }
    }

    /// The irrep that holds most of each orbital, with its share.
    pub fn dominant(&self, orbitals: &ArrayRef2<f64>) -> Vec<(usize, f64)> {
        let Some(group) = self.group.as_ref().filter(|_| !self.irreps.is_empty()) else {
            return vec![(0, 1.0); orbitals.ncols()];
        };
        let dominant = |components: ndarray::ArrayView1<f64>| {
            let mut shares = vec![0.0; group.irreps.len()];
            self.irreps
                .iter()
                .zip(components)
                .for_each(|(&irrep, component)| shares[irrep] += component * component);
            let irrep = position_of_greatest(shares.iter().copied());
            (irrep, shares[irrep])
        };
        product(&self.projector.t(), orbitals).columns().into_iter().map(dominant).collect()
    }

    /// The irrep of each orbital that has one.
    pub fn labels(&self, orbitals: &ArrayRef2<f64>) -> Vec<Option<usize>> {
        self.dominant(orbitals)
            .into_iter()
            .map(|(irrep, share)| (share > PURITY && self.group.is_some()).then_some(irrep))
            .collect()
    }

    /// The eigenvectors of `fock` within the span of `orbitals`, by energy.
    pub fn canonical(&self, fock: &Matrix, orbitals: &Matrix) -> (Matrix, Vec<AdaptedOrbital>) {
        let mut shells: Vec<(f64, Matrix, Vec<AdaptedOrbital>)> = Vec::new();
        for (irrep, span) in self.split(orbitals) {
            let eigen = eigh(&transform(fock, &span));
            let vectors = product(&span, &eigen.vectors);
            let labels = irrep
                .map_or_else(|| self.labels(&vectors), |irrep| vec![Some(irrep); vectors.ncols()]);
            let mut first = 0;
            while first < vectors.ncols() {
                let degeneracy = match (&self.group, irrep) {
                    (Some(group), Some(irrep)) => group.irreps[irrep].dimension(),
                    (Some(_), None) => 1,
                    (None, _) => eigen
                        .values
                        .iter()
                        .skip(first)
                        .take_while(|&&value| value - eigen.values[first] < 1e-7)
                        .count()
                        .max(1),
                };
                let mut partners = vectors.slice(s![.., first..first + degeneracy]).to_owned();
                if degeneracy > 1 {
                    partners = partners.dot(&eigh(&transform(&self.aligner, &partners)).vectors);
                }
                let energy =
                    eigen.values.slice(s![first..first + degeneracy]).sum() / degeneracy as f64;
                let describe =
                    |partner| AdaptedOrbital { energy, irrep: labels[first], partner, degeneracy };
                shells.push((energy, partners, (0..degeneracy).map(describe).collect()));
                first += degeneracy;
            }
        }
        shells.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut sorted = Matrix::zeros(orbitals.raw_dim());
        let columns = shells.iter().flat_map(|shell| shell.1.columns());
        sorted
            .columns_mut()
            .into_iter()
            .zip(columns)
            .for_each(|(mut target, column)| target.assign(&column));
        (sorted, shells.into_iter().flat_map(|shell| shell.2).collect())
    }

    /// The parts of a span that belong to each irrep, or all of it in one piece if it breaks the symmetry.
    fn split(&self, orbitals: &Matrix) -> Vec<(Option<usize>, Matrix)> {
        let whole = vec![(None, orbitals.clone())];
        let Some(group) = self.group.as_ref().filter(|_| !self.irreps.is_empty()) else {
            return whole;
        };
        let components = product(&self.projector.t(), orbitals);
        let numbers =
            Vector::from_iter(self.irreps.iter().map(|&irrep| irrep as f64)).insert_axis(Axis(1));
        let adapted =
            product(orbitals, &eigh(&product(&components.t(), &(&components * &numbers))).vectors);
        let dominant = self.dominant(&adapted);
        let members = dominant
            .iter()
            .enumerate()
            .map(|(column, &(irrep, _))| (irrep, column))
            .into_group_map();
        let complete = members
            .iter()
            .all(|(&irrep, columns)| columns.len() % group.irreps[irrep].dimension() == 0);
        if !complete || dominant.iter().any(|&(_, share)| share.is_nan() || share < 0.99) {
            return whole;
        }
        members
            .into_iter()
            .sorted()
            .map(|(irrep, columns)| (Some(irrep), adapted.select(Axis(1), &columns)))
            .collect()
    }
}

/// For an operation, the matrix that applies it to the components of a shell, by angular momentum.
pub fn shell_rotations(basis: &Basis) -> impl Fn(&Operation) -> Vec<Matrix> + use<> {
    // Y(R⁻¹r) = Y(r) D holds at any points; these are enough of them, in no special position.
    let points = (1..=40)
        .map(|k| (Point::new(0.7, 1.9, 3.1) * k as f64).map(f64::sin).normalize())
        .collect_vec();
    let angular =
        (0..=basis.highest_momentum()).map(|l| angular_functions(l, basis.cartesian)).collect_vec();
    let table = move |l: usize, operation: &Operation| {
        Matrix::from_shape_fn((points.len(), angular[l].len()), |(point, m)| {
            angular[l][m].at(&(operation.transpose() * points[point]))
        })
    };
    let pseudo_inverse = |l: usize| {
        let values = table(l, &Operation::IDENTITY);
        eigh(&values.t().dot(&values)).function(f64::recip).dot(&values.t())
    };
    let inverses = (0..=basis.highest_momentum()).map(pseudo_inverse).collect_vec();
    move |operation| {
        inverses.iter().enumerate().map(|(l, inverse)| inverse.dot(&table(l, operation))).collect()
    }
}

/// The matrix that takes an orbital's coefficients to those of Σ c R applied to it.
fn represent(group: &PointGroup, basis: &Basis, terms: &[(Operation, f64)]) -> Matrix {
    let rotations_of = shell_rotations(basis);
    let by_atom = basis.shells.iter().map(|shell| (shell.atom, shell)).into_group_map();
    let mut matrix = Matrix::zeros((basis.size(), basis.size()));
    for (operation, coefficient) in terms {
        let operation = group.axes * operation * group.axes.transpose();
        let rotations = rotations_of(&operation);
        for (atom, image) in group.skeleton.permutation(&operation).0.into_iter().enumerate() {
            for (from, to) in by_atom[&atom].iter().zip(&by_atom[&image]) {
                let rotation = &rotations[from.momentum];
                for (column, row) in
                    from.functions.clone().zip(to.functions.clone()).step_by(rotation.nrows())
                {
                    let mut block = matrix.slice_mut(s![
                        row..row + rotation.nrows(),
                        column..column + rotation.nrows()
                    ]);
                    block.scaled_add(*coefficient, rotation);
                }
            }
        }
    }
    matrix
}
