//! Canonical orbitals: eigenvectors of the ensemble-averaged Fock matrix, wherever the energy leaves them open.

use itertools::Itertools;
use ndarray::Axis;

use crate::energy::{Energy, Rotations, Rule};
use crate::linalg::{Matrix, inverse_square_root, position_of_greatest, product, transform};
use crate::symmetry::AdaptedOrbital;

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
    let (layout, one_body) = (&energy.layout, energy.system.one_body());
    let blocks = layout.blocks();
    // Being alike is transitive, so each block joins the first one that it is like.
    let leader = |block: usize| {
        rotations
            .with_rule(Rule::Undetermined)
            .find(|pair| pair.blocks[1] == block)
            .map_or(block, |pair| pair.blocks[0])
    };
    let single = |block: &usize| {
        *block >= layout.channels && *block < layout.groups.len() && blocks[*block].len() == 1
    };
    let blank = AdaptedOrbital { energy: 0.0, irrep: None, partner: 0, degeneracy: 1 };
    let mut canonical = Canonical {
        orbitals: orbitals.clone(),
        described: vec![blank; orbitals.ncols()],
        undetermined: Vec::new(),
    };
    for (first, members) in (0..blocks.len()).into_group_map_by(|&block| leader(block)) {
        let columns = members.iter().flat_map(|&block| blocks[block].clone()).collect_vec();
        let (vectors, described) = one_body
            .symmetry
            .canonical(&fock[layout.channel(first)], &orbitals.select(Axis(1), &columns));
        let followed = members
            .iter()
            .filter(|block| single(block))
            .map(|&block| blocks[block].start)
            .collect_vec();
        let (vectors, described) = if followed.is_empty() || columns.len() == 1 {
            (vectors, described)
        } else {
            without_symmetry(&fock[layout.channel(first)], &vectors, described)
        };
        let overlaps =
            product(&vectors.t(), &one_body.overlap.dot(&orbitals.select(Axis(1), &followed)));
        let mut free = (0..columns.len()).collect_vec();
        for (place, &column) in followed
            .iter()
            .chain(columns.iter().filter(|column| !followed.contains(column)))
            .enumerate()
        {
            let overlap = |index: usize| overlaps.get([index, place]).copied();
            let chosen = free.remove(position_of_greatest(
                free.iter().map_while(|&index| overlap(index).map(f64::abs)),
            ));
            canonical
                .orbitals
                .column_mut(column)
                .assign(&(&vectors.column(chosen) * overlap(chosen).map_or(1.0, f64::signum)));
            canonical.described[column] = described[chosen].clone();
        }
        if columns.len() > 1 {
            canonical.undetermined.extend(followed);
        }
    }
    canonical.undetermined.sort_unstable();
    canonical
}

/// Symmetry-adapted orbitals are canonical only as far as the symmetry holds. A weak field or a rounded geometry
/// leaves small couplings between them, which this removes to first order, and their energies to second.
fn without_symmetry(
    fock: &Matrix,
    adapted: &Matrix,
    mut described: Vec<AdaptedOrbital>,
) -> (Matrix, Vec<AdaptedOrbital>) {
    let fock = transform(fock, adapted);
    let rotation = Matrix::from_shape_fn(fock.raw_dim(), |(q, p)| {
        let gap = described[p].energy - described[q].energy;
        if gap.abs() > 10.0 * fock[[q, p]].abs() { fock[[q, p]] / gap } else { 0.0 }
    });
    described
        .iter_mut()
        .zip((&rotation * &fock).sum_axis(Axis(0)))
        .for_each(|(orbital, shift)| orbital.energy += shift);
    let rotation = rotation + Matrix::eye(fock.nrows());
    (product(adapted, &rotation.dot(&inverse_square_root(&rotation.t().dot(&rotation)))), described)
}
