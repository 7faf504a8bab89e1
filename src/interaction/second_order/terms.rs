//! The eigenstates of a model space, gathered into degenerate levels by symmetry.

use ndarray::{Axis, s};

use super::doubles::Doubles;
use super::multiplet::Multiplet;
use super::space::Space;
use crate::linalg::single::reshaped;
use crate::linalg::{Matrix, eigh, inner, inverse_square_root, plus_transpose, transform};
use crate::system::System;

/// The projectors of a symmetric ground state have eigenvalues this close to 0 or 1, except for a
/// level that the edge of the model space cuts, which cannot happen to the lowest.
const PURITY: f64 = 0.9;

/// The part of a model space that belongs to one irrep.
pub struct Block {
    irrep: Option<usize>,
    degeneracy: usize,
    /// Orthonormal columns.
    span: Matrix,
}

/// The blocks of a space of single excitations followed by doubles.
pub fn excitation_blocks(space: &Space, amplitudes: &Matrix, doubles: &Doubles) -> Vec<Block> {
    let singles = amplitudes.nrows();
    let count = singles + doubles.count();
    pair_blocks(space, count, |on_holes, on_particles| {
        // An operation R takes x to R_holes x R_particlesᵀ.
        let between = |states: &Matrix| {
            let mut images = Matrix::zeros(states.dim());
            for (mut image, row) in images.rows_mut().into_iter().zip(states.rows()) {
                let moved = on_holes.dot(&space.unfolded(&row)).dot(&on_particles.t());
                image.assign(&reshaped(moved, row.len()));
            }
            states.dot(&images.t())
        };
        let mut matrix = Matrix::zeros((count, count));
        matrix.slice_mut(s![..singles, ..singles]).assign(&between(amplitudes));
        let between_pairs = doubles.represent(&between(&doubles.triplets));
        matrix.slice_mut(s![singles.., singles..]).assign(&between_pairs);
        matrix
    })
}

/// The blocks of states whose matrix of an operation follows from those of the holes and the
/// particles.
pub fn pair_blocks(
    space: &Space,
    count: usize,
    between_states: impl Fn(&Matrix, &Matrix) -> Matrix + Sync,
) -> Vec<Block> {
    let overlap = &space.system.one_body().overlap;
    let [hole_duals, particle_duals] = [&space.holes, &space.particles].map(|set| overlap.dot(set));
    blocks(space, count, |operation| {
        let on_holes = hole_duals.t().dot(&operation.dot(&space.holes));
        let on_particles = particle_duals.t().dot(&operation.dot(&space.particles));
        between_states(&on_holes, &on_particles)
    })
}

/// The blocks of a space of orbitals.
pub fn orbital_blocks(space: &Space, orbitals: &Matrix) -> Vec<Block> {
    let duals = space.system.one_body().overlap.dot(orbitals);
    blocks(space, orbitals.ncols(), |operation| duals.t().dot(&operation.dot(orbitals)))
}

/// One block for all states.
pub fn whole(count: usize, irrep: Option<usize>) -> Vec<Block> {
    vec![Block { irrep, degeneracy: 1, span: Matrix::eye(count) }]
}

/// One block for each irrep, or one for all if the states do not have the molecule's symmetry.
fn blocks(
    space: &Space,
    count: usize,
    between_states: impl Fn(&Matrix) -> Matrix + Sync,
) -> Vec<Block> {
    let whole = |irrep| whole(count, irrep);
    let Some(group) = &space.system.one_body().symmetry.group else { return whole(None) };
    if group.irreps.len() == 1 {
        return whole(Some(0));
    }
    let projectors = group.projectors(&space.system.basis, count, between_states);
    let mut blocks = Vec::new();
    let mut lowest_covered = 0.0;
    for (index, (projector, irrep)) in projectors.iter().zip(&group.irreps).enumerate() {
        let eigen = eigh(&(plus_transpose(projector) * 0.5));
        let pure = eigen.select(|value| value > PURITY).vectors;
        lowest_covered += inner(&pure.row(0), &pure.row(0));
        let span = eigen.select(|value| value > 0.5).vectors;
        blocks.push(Block { irrep: Some(index), degeneracy: irrep.dimension(), span });
    }
    let spans: Vec<_> = blocks.iter().map(|block| block.span.view()).collect();
    let all = ndarray::concatenate(Axis(1), &spans).expect("the spans have the same rows");
    if lowest_covered < PURITY || all.ncols() > count {
        return whole(None);
    }

    // Where the symmetry is only approximate, the spans are not quite orthogonal to each other.
    let orthonormal = all.dot(&inverse_square_root(&all.t().dot(&all)));
    let mut first = 0;
    for block in &mut blocks {
        let columns = first..first + block.span.ncols();
        first = columns.end;
        block.span.assign(&orthonormal.slice(s![.., columns]));
    }
    blocks
}

/// The levels by energy. Partners that the grid has split get their mean energy.
pub fn all_levels(hamiltonian: &Matrix, blocks: &[Block]) -> Vec<Multiplet> {
    let mut levels = Vec::new();
    for block in blocks.iter().filter(|block| block.span.ncols() > 0) {
        let eigen = eigh(&transform(hamiltonian, &block.span));
        let energies = eigen.values.axis_chunks_iter(Axis(0), block.degeneracy);
        let vectors = eigen.vectors.axis_chunks_iter(Axis(1), block.degeneracy);
        for (energies, vectors) in energies.zip(vectors) {
            levels.push(Multiplet {
                energy: energies.sum() / energies.len() as f64,
                irrep: block.irrep,
                coefficients: block.span.dot(&vectors),
            });
        }
    }
    levels.sort_by(|a, b| a.energy.total_cmp(&b.energy));
    levels
}
