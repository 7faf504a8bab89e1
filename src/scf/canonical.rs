//! Canonical orbitals: eigenvectors of the ensemble-averaged Fock matrix, wherever the energy
//! leaves the orbitals open.

use itertools::Itertools;
use ndarray::Axis;

use crate::energy::{Energy, Rotations, Rule};
use crate::linalg::{Matrix, inverse_square_root, position_of_greatest, product, transform};
use crate::symmetry::AdaptedOrbital;

/// A coupling is a small perturbation if the gap is this many times larger.
const WIDE_GAP: f64 = 10.0;

/// Canonical orbitals with their energies and symmetries.
pub struct Canonical {
    /// In the layout's order.
    pub orbitals: Matrix,
    pub described: Vec<AdaptedOrbital>,
    /// The frontier columns that the energy did not determine.
    pub undetermined: Vec<usize>,
}

/// A frontier orbital takes the canonical orbital that it overlaps most; the others go by energy.
pub fn canonicalise(
    energy: &Energy,
    rotations: &Rotations,
    orbitals: &Matrix,
    fock: &[Matrix],
) -> Canonical {
    let layout = &energy.layout;
    let one_body = energy.system.one_body();
    let blocks = layout.blocks();
    let blank = AdaptedOrbital { energy: 0.0, irrep: None, partner: 0, degeneracy: 1 };
    let mut canonical = Canonical {
        orbitals: orbitals.clone(),
        described: vec![blank; orbitals.ncols()],
        undetermined: Vec::new(),
    };
    for alike in alike_blocks(rotations, blocks.len()) {
        let fock = &fock[layout.channel(alike[0])];
        let columns = alike.iter().flat_map(|&block| blocks[block].clone()).collect_vec();
        let singles = alike.iter().filter(|&&block| layout.is_single_orbital(block));
        let followed = singles.map(|&block| blocks[block].start).collect_vec();

        // Diagonalise within the span of these blocks.
        let span = orbitals.select(Axis(1), &columns);
        let (mut vectors, mut described) = one_body.symmetry.canonical(fock, &span);
        if columns.len() > 1 && !followed.is_empty() {
            vectors = without_symmetry(fock, &vectors, &mut described);
            canonical.undetermined.extend(&followed);
        }

        // The followed orbitals choose first, and keep their signs.
        let mut left = (0..columns.len()).collect_vec();
        let before = one_body.overlap.dot(&orbitals.select(Axis(1), &followed));
        let overlaps = product(&vectors.t(), &before);
        for (&column, overlaps) in followed.iter().zip(overlaps.columns()) {
            let sizes = left.iter().map(|&index| overlaps[index].abs());
            let chosen = left.remove(position_of_greatest(sizes));
            let vector = &vectors.column(chosen) * overlaps[chosen].signum();
            canonical.orbitals.column_mut(column).assign(&vector);
            canonical.described[column] = described[chosen].clone();
        }
        let others = columns.iter().filter(|column| !followed.contains(column));
        for (&column, chosen) in others.zip(left) {
            canonical.orbitals.column_mut(column).assign(&vectors.column(chosen));
            canonical.described[column] = described[chosen].clone();
        }
    }
    canonical.undetermined.sort_unstable();
    canonical
}

/// The sets of blocks among which the energy leaves all rotations open.
fn alike_blocks(rotations: &Rotations, count: usize) -> impl Iterator<Item = Vec<usize>> {
    // Being alike is transitive, so each block joins the first one that it is like.
    let leader = |&block: &usize| {
        let first = rotations.with_rule(Rule::Undetermined).find(|pair| pair.blocks[1] == block);
        first.map_or(block, |pair| pair.blocks[0])
    };
    (0..count).into_group_map_by(leader).into_values()
}

/// Symmetry-adapted orbitals are canonical only as far as the symmetry holds. A weak field or a
/// rounded geometry leaves small couplings between them, which this removes to first order.
/// It corrects their energies to second order.
fn without_symmetry(fock: &Matrix, adapted: &Matrix, described: &mut [AdaptedOrbital]) -> Matrix {
    // K_qp = F_qp / (ε_p − ε_q).
    let fock = transform(fock, adapted);
    let mixing = Matrix::from_shape_fn(fock.raw_dim(), |(q, p)| {
        let gap = described[p].energy - described[q].energy;
        if gap.abs() > WIDE_GAP * fock[[q, p]].abs() { fock[[q, p]] / gap } else { 0.0 }
    });
    // δε_p = Σ_q K_qp F_qp.
    for (orbital, shift) in described.iter_mut().zip((&mixing * &fock).sum_axis(Axis(0))) {
        orbital.energy += shift;
    }
    // The orthogonal matrix nearest to 1 + K.
    let rotation = mixing + Matrix::eye(fock.nrows());
    let orthogonal = rotation.dot(&inverse_square_root(&rotation.t().dot(&rotation)));
    product(adapted, &orthogonal)
}
