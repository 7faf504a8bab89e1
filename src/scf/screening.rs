//! The Coulomb response of atomic charges, as a low-rank addition to the model Hessian.
//!
//! Orbital gaps alone let charge slosh between atoms. With Löwdin's transition charges Q and the atoms' repulsion γ,
//! the model becomes D + 4 Qᵀ γ Q, which Woodbury's identity inverts at the cost of one small matrix.

use ndarray::Axis;

use crate::linalg::{Matrix, Vector, eigh, product};
use crate::system::ChargeModel;

/// One core–virtual block: its orbitals in Löwdin's basis, the difference of their occupations, and D.
#[derive(Clone)]
pub struct Transitions {
    pub virtuals: Matrix,
    pub occupied: Matrix,
    pub occupation: f64,
    pub curvatures: Matrix,
}

#[derive(Clone)]
pub struct Screening {
    blocks: Vec<Transitions>,
    owners: Vec<usize>,
    /// ((4γ)⁻¹ + Q D⁻¹ Qᵀ)⁻¹.
    screened: Matrix,
}

impl Screening {
    pub fn new(model: &ChargeModel, blocks: Vec<Transitions>) -> Self {
        let atoms = model.repulsion.nrows();
        let mut inverse = eigh(&model.repulsion).function(|value| 0.25 / value.max(1e-3));
        for block in &blocks {
            for (occupied, curvatures) in
                block.occupied.columns().into_iter().zip(block.curvatures.columns())
            {
                let mut charges = Matrix::zeros((atoms, block.virtuals.ncols()));
                for ((&atom, coefficient), row) in
                    model.owners.iter().zip(occupied).zip(block.virtuals.rows())
                {
                    charges.row_mut(atom).scaled_add(block.occupation * coefficient, &row);
                }
                inverse += &(&charges / &curvatures).dot(&charges.t());
            }
        }
        Self { blocks, owners: model.owners.clone(), screened: eigh(&inverse).function(f64::recip) }
    }

    /// Turns D⁻¹v of each block, in its eigenbasis, into the solution with screening.
    pub fn apply(&self, mut steps: Vec<&mut Matrix>) {
        let mut charges = Vector::zeros(self.screened.nrows());
        for (block, step) in self.blocks.iter().zip(&steps) {
            let populations = (product(&block.virtuals, step) * &block.occupied).sum_axis(Axis(1));
            self.owners
                .iter()
                .zip(populations)
                .for_each(|(&atom, population)| charges[atom] += block.occupation * population);
        }
        let potential =
            self.screened.dot(&charges).select(Axis(0), &self.owners).insert_axis(Axis(1));
        for (block, step) in self.blocks.iter().zip(&mut steps) {
            step.scaled_add(
                -block.occupation,
                &(product(&block.virtuals.t(), &(&block.occupied * &potential))
                    / &block.curvatures),
            );
        }
    }
}
