//! A molecule in a Gaussian basis.

use std::sync::{Arc, OnceLock};

use itertools::{Itertools, iproduct};

use super::{Accuracy, ChargeModel, Demand, OneBody, Quadrature, System};
use crate::basis::Basis;
use crate::error::Result;
use crate::grid::GridSize;
use crate::integrals::{ExactRepulsion, FittedRepulsion, OneElectron, Repulsion, ShellPairs};
use crate::linalg::{Matrix, Work, eigh};
use crate::molecule::{Atom, Point};
use crate::symmetry::{PointGroup, Symmetry};
use crate::system::Molecular;

/// Combinations of normalised functions with a smaller squared norm are projected out.
pub const LINEAR_DEPENDENCE: f64 = 1e-7;

/// The electron repulsion for one interaction.
pub enum Interaction {
    Exact(Box<ExactRepulsion>),
    Fitted(Box<FittedRepulsion>),
}

pub struct MolecularSystem {
    pub input: Molecular,
    pub basis: Basis,
    pub fitting: Option<Basis>,
    pub integrals: OneElectron,
    pub interactions: Vec<Interaction>,
    pub charges: ChargeModel,
    one_body: OneBody,
    grid: Option<GridSize>,
    quadratures: [OnceLock<Quadrature>; 2],
}

impl MolecularSystem {
    /// Everything but the two-electron integrals, for which `allocate` follows.
    /// `omega` is that of the long-range interaction, if the method has one.
    pub fn new(input: &Molecular, grid: Option<GridSize>, omega: Option<f64>) -> Self {
        let atoms = &input.molecule.atoms;
        let basis = Basis::new(atoms, &input.basis, input.cartesian);
        let fitting = input.fitting.as_ref().map(|set| Basis::new(atoms, set, input.cartesian));
        let pairs = Arc::new(ShellPairs::new(&basis, if fitting.is_some() { 1e-9 } else { 1e-13 }));
        let integrals = OneElectron::new(&basis, &input.basis, atoms);
        let interaction = |omega: f64| match &fitting {
            Some(fitting) => Interaction::Fitted(
                FittedRepulsion::new(&basis, fitting, pairs.clone(), omega).into(),
            ),
            None => Interaction::Exact(ExactRepulsion::new(&basis, pairs.clone(), omega).into()),
        };
        let (one_body, interactions) = rayon::join(
            || one_body(input, &basis, &integrals),
            || std::iter::once(0.0).chain(omega).map(interaction).collect(),
        );
        let (quadratures, charges) = (Default::default(), charge_model(atoms, &basis, &one_body));
        Self {
            input: input.clone(),
            basis,
            fitting,
            integrals,
            interactions,
            charges,
            one_body,
            grid,
            quadratures,
        }
    }

    /// Completes the demand with the sizes of the integrals and the grid.
    pub fn demand(&self, mut demand: Demand) -> Demand {
        demand.grid_points = self
            .grid
            .map_or(0, |size| self.atoms().iter().map(|atom| size.estimate(atom.element)).sum());
        for interaction in &self.interactions {
            demand.integral_bytes += interaction.bytes();
            if let Interaction::Fitted(fitted) = interaction {
                demand.fitting_functions.push(fitted.size().functions);
                demand.block_bytes = demand.block_bytes.max(fitted.size().block_bytes);
            }
        }
        demand
    }

    /// Computes and stores as many two-electron integrals as the memory limit allows.
    pub fn allocate(&mut self, demand: Demand, limit: usize) -> Result<()> {
        let demand = self.demand(demand);
        let (allotment, functions) =
            (demand.allot(limit)?, demand.fitting_functions.iter().sum::<usize>().max(1));
        let mut room = allotment.integrals;
        // Long-range integrals are the slowest to recompute, so they are served first.
        for interaction in self.interactions.iter_mut().rev() {
            let share = room.min(interaction.bytes());
            match interaction {
                Interaction::Exact(exact) => exact.allocate(share),
                Interaction::Fitted(fitted) => {
                    let kept = allotment.kept / functions * fitted.size().functions;
                    fitted.allocate(share, kept, allotment.batch);
                }
            }
            room -= share;
        }
        Ok(())
    }

    /// `Repulsion::pair_factors` of each interaction.
    pub fn pair_factors(&self, orbitals: &Matrix) -> Vec<Matrix> {
        let factors = |interaction| self.repulsion(interaction).pair_factors(orbitals);
        (0..self.interactions.len()).map(factors).collect()
    }

    pub fn exchange_work(&self) -> Option<Work> {
        match &self.interactions[0] {
            Interaction::Fitted(fitted) => fitted.meter.read(),
            Interaction::Exact(_) => None,
        }
    }

    pub fn atoms(&self) -> &[Atom] {
        &self.input.molecule.atoms
    }
}

impl Interaction {
    fn bytes(&self) -> usize {
        match self {
            Self::Exact(exact) => exact.full_size(),
            Self::Fitted(fitted) => fitted.size().tensor_bytes,
        }
    }
}

/// Klopman and Ohno's interpolation between 1/R and a hardness that suits most atoms.
fn charge_model(atoms: &[Atom], basis: &Basis, one_body: &OneBody) -> ChargeModel {
    const HARDNESS: f64 = 0.42;
    let repulsion = Matrix::from_shape_fn((atoms.len(), atoms.len()), |(a, b)| {
        1.0 / atoms[a].distance(&atoms[b]).hypot(1.0 / HARDNESS)
    });
    ChargeModel {
        orthogonaliser: eigh(&one_body.overlap).function(|value| value.max(0.0).sqrt()),
        owners: basis.atoms(),
        repulsion,
    }
}

/// Canonical orthogonalisation.
pub(super) fn orthonormal_basis(overlap: &Matrix) -> Matrix {
    let scale =
        overlap.diag().mapv(|squared_norm| 1.0 / squared_norm.sqrt()).insert_axis(ndarray::Axis(1));
    let independent =
        eigh(&(overlap * &scale * scale.t())).select(|value| value > LINEAR_DEPENDENCE);
    independent.vectors / independent.values.mapv(f64::sqrt) * &scale
}

fn one_body(input: &Molecular, basis: &Basis, integrals: &OneElectron) -> OneBody {
    let atoms = &input.molecule.atoms;
    let overlap = integrals.matrix("int1e_ovlp");
    let orthonormal = orthonormal_basis(&overlap);
    let kinetic = integrals.matrix("int1e_kin");
    let mut hamiltonian = &kinetic + &integrals.external();
    let pairs = atoms.iter().tuple_combinations();
    let mut nuclear_energy: f64 =
        pairs.map(|(a, b)| input.nuclear_charge(a) * input.nuclear_charge(b) / a.distance(b)).sum();
    let field = Point::from(input.field);
    let mut group = PointGroup::detect(atoms);
    if field != Point::ZERO {
        // The energy changes by −μ·F, and an electron's dipole is −r.
        integrals
            .components("int1e_r")
            .iter()
            .zip(input.field)
            .for_each(|(r, field)| hamiltonian.scaled_add(field, r));
        nuclear_energy -= atoms
            .iter()
            .map(|atom| input.nuclear_charge(atom) * field.dot(atom.point()))
            .sum::<f64>();
        if !group.keeps(&field) && field.length() > 2e-3 {
            group = PointGroup::trivial(atoms);
        }
    }
    let second_moment = |direction: Point, centre: Point| {
        let (first, second, shift) = (
            integrals.components("int1e_r"),
            integrals.components("int1e_rr"),
            direction.dot(centre),
        );
        let mut moment = &overlap * (shift * shift);
        (0..3).for_each(|a| moment.scaled_add(-2.0 * shift * direction[a], &first[a]));
        iproduct!(0..3, 0..3)
            .for_each(|(a, b)| moment.scaled_add(direction[a] * direction[b], &second[3 * a + b]));
        moment
    };
    let symmetry = Symmetry::of_molecule(group, basis, &overlap, &orthonormal, second_moment);
    OneBody { overlap, orthonormal, kinetic, hamiltonian, nuclear_energy, symmetry }
}

impl System for MolecularSystem {
    fn one_body(&self) -> &OneBody {
        &self.one_body
    }

    fn guess(&self) -> Matrix {
        self.atomic_operator()
    }

    fn repulsion(&self, interaction: usize) -> &dyn Repulsion {
        match &self.interactions[interaction] {
            Interaction::Exact(exact) => &**exact,
            Interaction::Fitted(fitted) => &**fitted,
        }
    }

    fn quadrature(&self, accuracy: Accuracy) -> Option<&Quadrature> {
        let (size, threshold) = match accuracy {
            Accuracy::Draft => (GridSize::Draft, 1e-5),
            Accuracy::Full => (self.grid?, 1e-8),
        };
        let slot = &self.quadratures[accuracy as usize];
        // Built outside the cell, since a rayon thread that waits inside one may be handed a task that enters it again.
        if slot.get().is_none() {
            let _ = slot.set(Quadrature::new(self.atoms(), &self.basis, size, threshold));
        }
        slot.get()
    }

    fn molecular(&self) -> Option<&MolecularSystem> {
        Some(self)
    }
}
