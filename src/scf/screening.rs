//! The Coulomb response of atomic charges, as a low-rank addition to the model Hessian.
//!
//! Orbital gaps D alone let charge slosh between atoms. With Löwdin's transition charges Q and the
//! atoms' repulsion γ, the model becomes D + 4 Qᵀ γ Q. Woodbury's identity inverts that at the cost
//! of one small matrix: the inverse is D⁻¹ − D⁻¹ Qᵀ W Q D⁻¹, with W = ((4γ)⁻¹ + Q D⁻¹ Qᵀ)⁻¹.

use itertools::izip;
use ndarray::Axis;

use crate::linalg::{Matrix, Vector, eigh, product, sum_over};
use crate::system::ChargeModel;

/// The floor of γ's eigenvalues, which atoms that nearly coincide would take to zero.
const LEAST_REPULSION: f64 = 1e-3;

/// One core–virtual block.
#[derive(Clone)]
pub struct Transitions {
    /// Its orbitals, in Löwdin's basis.
    pub virtuals: Matrix,
    pub occupied: Matrix,
    /// The difference of their occupations.
    pub occupation: f64,
    /// D.
    pub curvatures: Matrix,
}

/// What turns the inverse of D into that of the screened model.
#[derive(Clone)]
pub struct Screening {
    blocks: Vec<Transitions>,
    /// The atom of each function.
    owners: Vec<usize>,
    /// W.
    screened: Matrix,
}

impl Screening {
    pub fn new(model: &ChargeModel, blocks: Vec<Transitions>) -> Self {
        let atoms = model.repulsion.nrows();
        let mut inverse =
            eigh(&model.repulsion).function(|value| 0.25 / value.max(LEAST_REPULSION));
        // Q D⁻¹ Qᵀ, one occupied orbital i at a time, with Q_A,ai = θ Σ_{μ∈A} c_μa c_μi.
        for block in &blocks {
            let add_orbital = |sums: &mut [Matrix], _: &mut (), orbital: usize| {
                let mut charges = Matrix::zeros((atoms, block.virtuals.ncols()));
                for (&atom, coefficient, row) in
                    izip!(&model.owners, block.occupied.column(orbital), block.virtuals.rows())
                {
                    charges.row_mut(atom).scaled_add(block.occupation * coefficient, &row);
                }
                sums[0] += &(&charges / &block.curvatures.column(orbital)).dot(&charges.t());
            };
            let zeros = [Matrix::zeros((atoms, atoms))];
            inverse += &sum_over(block.occupied.ncols(), &zeros, add_orbital)[0];
        }
        Self { blocks, owners: model.owners.clone(), screened: eigh(&inverse).function(f64::recip) }
    }

    /// Turns x = D⁻¹v of each block, in its eigenbasis, into the solution with screening.
    pub fn apply(&self, mut steps: Vec<&mut Matrix>) {
        // The charges Q x.
        let mut charges = Vector::zeros(self.screened.nrows());
        for (block, step) in self.blocks.iter().zip(&steps) {
            let populations = (product(&block.virtuals, step) * &block.occupied).sum_axis(Axis(1));
            for (&atom, population) in self.owners.iter().zip(populations) {
                charges[atom] += block.occupation * population;
            }
        }
        // Their screened potential W Q x, at each function.
        let at_atoms = self.screened.dot(&charges);
        let potential = at_atoms.select(Axis(0), &self.owners).insert_axis(Axis(1));
        // x − D⁻¹ Qᵀ W Q x.
        for (block, step) in self.blocks.iter().zip(&mut steps) {
            let coupling = product(&block.virtuals.t(), &(&block.occupied * &potential));
            step.scaled_add(-block.occupation, &(coupling / &block.curvatures));
        }
    }
}
