//! The derivatives of a molecule's energy terms with respect to its nuclei, at fixed orbital coefficients.

use itertools::{Itertools, iproduct};
use ndarray::{Axis, aview1};

use super::molecular::Interaction;
use super::{Accuracy, MolecularSystem, System, Terms};
use crate::integrals::OneElectron;
use crate::linalg::{Matrix, add_each};
use crate::molecule::Point;
use crate::states::{Expression, Grouped, Variation};
use crate::xc::Kernel;

impl MolecularSystem {
    fn no_gradients(&self, count: usize) -> Vec<Matrix> {
        vec![Matrix::zeros((self.atoms().len(), 3)); count]
    }

    /// Of the repulsion and the semilocal terms: first the expression's own, then its change under each variation.
    pub fn repulsion_gradients(
        &self,
        orbitals: Grouped,
        expression: &Expression,
        kernels: &[Kernel],
        variations: &[Variation],
    ) -> Vec<Matrix> {
        let mut gradients = self.no_gradients(1 + variations.len());
        for (index, (couplings, interaction)) in
            expression.couplings.iter().zip(&self.interactions).enumerate()
        {
            let paired = variations
                .iter()
                .map(|each| (each, each.slope.as_ref().map(|slope| &slope.couplings[index])))
                .collect_vec();
            match (interaction, &self.fitting) {
                (Interaction::Fitted(fitted), Some(fitting)) => fitted.add_gradients(
                    [&self.basis, fitting],
                    orbitals,
                    couplings,
                    &paired,
                    &mut gradients,
                ),
                (Interaction::Exact(exact), _) => {
                    exact.add_gradients(&self.basis, orbitals, couplings, &paired, &mut gradients)
                }
                (Interaction::Fitted(_), None) => {
                    unreachable!("fitted integrals come from a fitting basis")
                }
            }
        }
        match self.quadrature(Accuracy::Full).filter(|_| !expression.local.is_empty()) {
            Some(grid) => add_each(
                gradients,
                grid.gradients(
                    self.atoms(),
                    &self.basis,
                    orbitals,
                    Terms { terms: &expression.local, kernels },
                    variations,
                ),
            ),
            None => gradients,
        }
    }

    /// Of tr(h D) − tr(S W), for each density D with its energy-weighted W.
    pub fn one_electron_gradients(&self, densities: &[Matrix], weighted: &[Matrix]) -> Vec<Matrix> {
        let (mut gradients, owners) = (self.no_gradients(densities.len()), self.basis.atoms());
        // Moving a function by dR changes it by −∇φ·dR. An operator tied to an atom takes the opposite of all that.
        let mut add = |bra_derivatives: &[Matrix],
                       matrices: &[Matrix],
                       factor: f64,
                       tied_to: Option<usize>| {
            for ((gradient, matrix), (axis, derivative)) in iproduct!(0..densities.len(), 0..3)
                .map(|(which, axis)| ((which, &matrices[which]), (axis, &bra_derivatives[axis])))
            {
                for (&atom, share) in owners.iter().zip((derivative * matrix).sum_axis(Axis(1))) {
                    gradients[gradient][[atom, axis]] -= 2.0 * factor * share;
                    tied_to.iter().for_each(|&centre| {
                        gradients[gradient][[centre, axis]] += 2.0 * factor * share
                    });
                }
            }
        };
        add(&self.integrals.components("int1e_ipkin"), densities, 1.0, None);
        add(&self.integrals.components("int1e_ipovlp"), weighted, -1.0, None);
        for (index, atom) in self.atoms().iter().enumerate().filter(|(_, atom)| !atom.ghost) {
            add(
                &OneElectron::new(&self.basis, &self.input.basis, [atom]).external_derivative(),
                densities,
                1.0,
                Some(index),
            );
        }
        if self.input.field != [0.0; 3] {
            // ⟨μ|r_a ∇_b|ν⟩, whose transposes have the derivative on the bra.
            let transposed = self
                .integrals
                .components("int1e_irp")
                .into_iter()
                .map(Matrix::reversed_axes)
                .collect_vec();
            transposed
                .chunks(3)
                .zip(self.input.field)
                .for_each(|(derivatives, field)| add(derivatives, densities, field, None));
        }
        gradients
    }

    /// Of the nuclei's repulsion and their energy in the field.
    pub fn nuclear_gradient(&self) -> Matrix {
        let mut gradient = Matrix::zeros((self.atoms().len(), 3));
        for (index, atom) in self.atoms().iter().enumerate() {
            let others = self.atoms().iter().enumerate().filter(|(other, _)| *other != index);
            let field: Point = others
                .map(|(_, other)| {
                    (atom.point() - other.point()) * self.input.nuclear_charge(other)
                        / atom.distance(other).powi(3)
                })
                .sum();
            gradient.row_mut(index).scaled_add(
                -self.input.nuclear_charge(atom),
                &aview1(&(field + Point::from(self.input.field)).to_array()),
            );
        }
        gradient
    }
}
