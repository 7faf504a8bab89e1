//! The response of a target that is no level, against finite differences of converged solutions.

use fastrand::Rng;
use ndarray::array;

use super::{Relaxed, Target};
use crate::energy::testing::{
    ATOMS, Outcome, STEP, assert_equal, displaced, ensemble, guessed_orbitals, molecule, random,
    state, system,
};
use crate::energy::{Energy, Linearised, Method, MethodInput, Rotations};
use crate::linalg::{Matrix, inner, inverse_square_root, transform};
use crate::scf::{Aim, Goal, Observer, Solver, SolverState, Stage};
use crate::states::Kind;
use crate::system::{Accuracy, Molecular, System};

const TOLERANCE: f64 = 1e-11;

struct Silent;

impl Observer for Silent {
    fn step(&mut self, _: &SolverState) -> crate::error::Result<()> {
        Ok(())
    }

    fn stalled(&mut self, _: Stage, _: Stage) {}
}

/// The solution nearest to `start`, which need not be orthonormal.
fn converge(energy: &Energy, start: &Matrix, decoupled: &[[usize; 2]]) -> Outcome<Matrix> {
    let overlap = transform(&energy.system.one_body().overlap, start);
    let mut state = SolverState::new(start.dot(&inverse_square_root(&overlap)), Vec::new());
    state.decoupled = decoupled.to_vec();
    let goal = Goal {
        tolerance: TOLERANCE,
        accuracy: Accuracy::Full,
        max_iterations: 100,
        fallbacks: true,
        orbital_energies: false,
    };
    let mut solver = Solver::new(energy, Aim::Nearest, state);
    assert!(solver.run(goal, &mut Silent)?);
    Ok(solver.state.orbitals)
}

fn value(target: &Target, energy: &Energy, orbitals: &Matrix) -> f64 {
    let evaluation = energy.evaluate(orbitals, Accuracy::Full, false);
    let lagrangian = orbitals.t().dot(&energy.applied(&evaluation));
    target.ratio * energy.total(&evaluation)
        + target.slope.as_ref().map_or(0.0, |slope| evaluation.derivative(slope))
        + target.elements.as_ref().map_or(0.0, |elements| inner(elements, &lagrangian))
}

fn check_coupling_and_mixture(decoupled: &[[usize; 2]]) -> Outcome {
    let input = molecule(false)?;
    let method = Method::new(&MethodInput::plain("hf"))?;
    let ensemble = ensemble(Kind::Gok, &[state([2, 1, 1], 1, 0.2), state([2, 1, 1], 3, 0.2)]);
    let here = system(&input, &method)?;
    let energy = Energy::new(&here, &method, &ensemble);
    let orbitals = converge(&energy, &guessed_orbitals(&here), decoupled)?;
    let rotations = Rotations::new(&energy, &[], decoupled);

    // The multiplier between the frontier orbitals, and a target with every kind of part.
    let coupling =
        Target { ratio: 0.0, elements: Some(rotations.unit([2, 1])), ..Target::ensemble() };
    let mixture = Target {
        ratio: 0.7,
        slope: Some(energy.slope(&array![-0.7, 1.0, -1.0])),
        elements: Some(rotations.unit([1, 2]) * 0.5 - rotations.unit([1, 1])),
        ..Target::ensemble()
    };
    let targets = vec![coupling, mixture];

    let evaluation = energy.evaluate(&orbitals, Accuracy::Full, true);
    let point = Linearised::new(&energy, &orbitals, &evaluation, &rotations, Accuracy::Full)
        .with_conditions(Accuracy::Full);
    let mut relaxed = Relaxed::new(&point, energy.applied(&evaluation), targets.clone());
    relaxed.solve(1e-9)?;

    let slope = |target: &Target, changed: &dyn Fn(f64) -> Molecular| -> Outcome<f64> {
        let solved = |step: f64| -> Outcome<f64> {
            let there = system(&changed(step), &method)?;
            let energy = Energy::new(&there, &method, &ensemble);
            Ok(value(target, &energy, &converge(&energy, &orbitals, decoupled)?))
        };
        Ok((solved(STEP)? - solved(-STEP)?) / (2.0 * STEP))
    };
    let displacement = random(&mut Rng::with_seed(1), (ATOMS, 3));
    let moved = |step: f64| displaced(&input, &(&displacement * step));
    let in_field = |step: f64| Molecular { field: input.field.map(|f| f + step), ..input.clone() };
    // h is linear in the field. Neither target holds any of the nuclei's energy.
    let perturbed = system(&in_field(1e-2), &method)?;
    let perturbation = (&perturbed.one_body().hamiltonian - &here.one_body().hamiltonian) / 1e-2;

    for (target, gradient, density) in
        itertools::izip!(&targets, relaxed.gradients(&here), relaxed.densities())
    {
        let expected = slope(target, &moved)?;
        assert!(expected.abs() > 1e-4);
        assert_equal("the nuclear gradient", inner(&gradient, &displacement), expected);
        assert_equal("the density", inner(&density, &perturbation), slope(target, &in_field)?);
    }
    Ok(())
}

#[test]
fn any_target_has_its_derivatives_with_free_rotations() -> Outcome {
    check_coupling_and_mixture(&[])
}

#[test]
fn any_target_has_its_derivatives_with_a_decoupled_rotation() -> Outcome {
    check_coupling_and_mixture(&[[1, 2]])
}
