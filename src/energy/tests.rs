//! Every registered term's derivatives, against finite differences. No term is named here.

use std::ops::Range;

use fastrand::Rng;
use ndarray::s;

use super::term::{Arguments, Request, Share, Term};
use super::terms::REGISTRY;
use super::testing::{
    ATOMS, FUNCTIONS, Outcome, STEP, assert_agree, assert_equal, difference, displaced, ensemble,
    guessed_orbitals, molecule, random, state, system,
};
use super::{
    Energy, Form, Linearised, Method, MethodInput, OpenShells, Rotations, Rule, Scheme, rotate,
};
use crate::linalg::{Matrix, Precision, add_each, inner, largest};
use crate::states::{Ensemble, Expression, Grouped, Kind, State, Variation};
use crate::system::{Accuracy, Molecular, MolecularSystem};

/// A kind of calculation.
struct Case {
    method: MethodInput,
    molecule: Molecular,
    ensemble: Ensemble,
}

/// Both schemes and all open-shell rules, with fitted and exact integrals, range separation, each
/// rung of functional, functionals that depend on the weights, ions, and a state without weight.
fn cases() -> Outcome<Vec<Case>> {
    let singlet = state([2, 1, 1], 1, 0.25);
    let triplet = state([2, 1, 1], 3, 0.15);
    let double = state([2, 0, 2], 1, 0.1);
    let cation = state([2, 1, 0], 2, 0.2);
    let idle = State { weight: 0.0, ..double.clone() };
    let curved = State { exchange_curvature: Some([0.5, -0.2, 0.3]), ..double.clone() };
    let case = |method, fitted: bool, kind: Kind, states: &[&State]| -> Outcome<Case> {
        let states: Vec<State> = states.iter().copied().cloned().collect();
        let ensemble = ensemble(kind, &states);
        Ok(Case { method, molecule: molecule(fitted)?, ensemble })
    };
    let plain = MethodInput::plain;
    let of_density = |name: &str| MethodInput { scheme: Scheme::EnsembleDensity, ..plain(name) };
    let separated = plain("cam-b3lyp");
    let meta = MethodInput {
        open_shells: OpenShells::Triplet,
        ensemble_correlation: Some("gga_c_pbe".into()),
        ..plain("tpss")
    };
    let total = MethodInput { open_shells: OpenShells::TotalDensity, ..plain("pbe") };
    let polarised = MethodInput { unrestricted: true, ..of_density("cam-b3lyp") };
    let local = of_density("slater + evwn5");
    Ok(vec![
        case(separated, true, Kind::Gok, &[&singlet, &triplet, &idle])?,
        case(meta, false, Kind::Gok, &[&singlet, &double])?,
        case(total, true, Kind::Gok, &[&singlet])?,
        case(polarised, false, Kind::NCentered, &[&triplet, &cation])?,
        case(local, false, Kind::Gok, &[&singlet, &curved])?,
    ])
}

/// A case made ready: its molecule, also displaced either way, and orbitals that solve nothing.
struct Sample {
    method: Method,
    ensemble: Ensemble,
    molecules: [MolecularSystem; 3],
    displacement: Matrix,
    orbitals: Matrix,
}

impl Sample {
    fn new(case: &Case, generator: &mut Rng) -> Outcome<Self> {
        let method = Method::new(&case.method)?;
        let displacement = random(generator, (ATOMS, 3));
        let moved =
            |step: f64| system(&displaced(&case.molecule, &(&displacement * step)), &method);
        let molecules = [moved(-STEP)?, moved(0.0)?, moved(STEP)?];
        let orbitals = guessed_orbitals(&molecules[1]);
        Ok(Self { method, ensemble: case.ensemble.clone(), molecules, displacement, orbitals })
    }

    /// Displaced by a step of −STEP, 0 or STEP.
    fn molecule(&self, step: f64) -> &MolecularSystem {
        &self.molecules[(1.0 + step / STEP) as usize]
    }

    /// With the last occupied orbital confined.
    fn energy(&self, step: f64) -> Energy<'_> {
        let mut energy = Energy::new(self.molecule(step), &self.method, &self.ensemble);
        let avoided = self.orbitals.slice(s![.., 3..5]).to_owned();
        energy.raise_barrier(energy.layout.occupied() - 1, &avoided);
        energy
    }

    /// In the layout's order, and turned at random.
    fn turned_orbitals(&self, energy: &Energy, generator: &mut Rng) -> Matrix {
        let channels = vec![self.orbitals.clone(); energy.layout.channels];
        rotate(&energy.layout.arrange(&channels), &(random_rotation(energy, generator) * 0.4))
    }

    /// The expression after a step along a direction in the weights and in the penalty.
    fn expression(&self, direction: &Matrix, step: f64) -> Expression {
        let mut ensemble = self.ensemble.clone();
        for (state, change) in ensemble.states.iter_mut().zip(direction) {
            state.weight += step * change;
        }
        let expression = Energy::new(self.molecule(0.0), &self.method, &ensemble).expression;
        Expression { penalty: expression.penalty + step, ..expression }
    }
}

fn random_rotation(energy: &Energy, generator: &mut Rng) -> Matrix {
    let rotations = Rotations::new(energy, &[], &[]);
    rotations.keep(&[Rule::Free], &random(generator, rotations.zeros().dim()))
}

/// A line through the arguments of a term.
struct Line<'a> {
    name: &'static str,
    coefficients: Matrix,
    groups: Vec<Range<usize>>,
    frontier: usize,
    expression: Box<dyn Fn(f64) -> Expression + 'a>,
    tangent: Variation,
}

impl<'a> Line<'a> {
    /// Along which only the orbitals change.
    fn new(name: &'static str, start: Grouped, expression: &Expression, moved: Matrix) -> Self {
        let expression = expression.clone();
        Self {
            name,
            coefficients: start.coefficients.to_owned(),
            groups: start.groups.to_vec(),
            frontier: start.frontier,
            expression: Box::new(move |_| expression.clone()),
            tangent: Variation { orbitals: moved, slope: None },
        }
    }

    /// Along which the weights change too.
    fn with_weights(mut self, sample: &'a Sample, generator: &mut Rng) -> Self {
        let direction = random(generator, (1, sample.ensemble.states.len()));
        let slope = sample.energy(0.0).slope(&direction.row(0).to_owned());
        self.tangent.slope = Some(Expression { penalty: 1.0, ..slope });
        self.expression = Box::new(move |step| sample.expression(&direction, step));
        self
    }

    fn at<T>(&self, molecule: &MolecularSystem, step: f64, work: impl Fn(Arguments) -> T) -> T {
        let mut coefficients = self.coefficients.clone();
        let first_moved = coefficients.ncols() - self.tangent.orbitals.ncols();
        coefficients.slice_mut(s![.., first_moved..]).scaled_add(step, &self.tangent.orbitals);
        let coefficients = coefficients.view();
        let orbitals = Grouped { coefficients, groups: &self.groups, frontier: self.frontier };
        work(Arguments { system: molecule, orbitals, expression: &(self.expression)(step) })
    }
}

/// The kinds of variation that the solvers and the response use.
fn lines<'a>(sample: &'a Sample, orbitals: &Matrix, generator: &mut Rng) -> Vec<Line<'a>> {
    let energy = sample.energy(0.0);
    let grouped = energy.layout.grouped(orbitals);
    let mut moving = |name: &'static str, columns: usize| {
        Line::new(name, grouped, &energy.expression, random(generator, (FUNCTIONS, columns)))
    };
    let all = moving("all orbitals", grouped.count());
    let frontier = moving("the frontier orbitals", energy.layout.frontier().len());
    let weights = moving("the weights", 0);
    let both = moving("orbitals and weights", grouped.count());
    let weights = weights.with_weights(sample, generator);
    let both = both.with_weights(sample, generator);

    let probed = energy.probed(orbitals);
    let moved = probed.variation(&random(generator, (grouped.count(), grouped.count()))).orbitals;
    let decoupling = Line::new("a decoupling", probed.grouped(), &probed.expression, moved);
    vec![all, frontier, weights, both, decoupling]
}

fn evaluate(term: &dyn Term, at: Arguments) -> Share {
    term.evaluate(at, Request::new(Accuracy::Full))
}

/// A list that may be empty, with its zeros written out.
fn filled(list: Vec<Matrix>, count: usize, shape: (usize, usize)) -> Vec<Matrix> {
    assert!(list.is_empty() || list.len() == count);
    add_each(vec![Matrix::zeros(shape); count], list)
}

/// The energy's slope, the response and the change of the nuclear gradient along a line.
fn check_along(line: &Line, term: &dyn Term, molecule: &MolecularSystem, label: &str) {
    let label = |what: &str| format!("{label}: {what} along {}", line.name);
    let tangent = std::slice::from_ref(&line.tangent);

    let slope = line.at(molecule, 0.0, |at| {
        let share = evaluate(term, at);
        let explicit =
            line.tangent.slope.as_ref().map_or(0.0, |slope| share.sensitivity.dot(slope));
        2.0 * inner(&share.applied, &at.orbitals.padded(&line.tangent)) + explicit
    });
    let expected = difference(|step| line.at(molecule, step, |at| evaluate(term, at).energy));
    assert_equal(&label("the energy's slope"), slope, expected);

    // In all columns, and in only as many as move.
    let expected = difference(|step| line.at(molecule, step, |at| evaluate(term, at).applied));
    let count = expected.ncols();
    for columns in [count, line.tangent.orbitals.ncols()].into_iter().filter(|&each| each > 0) {
        let found = line.at(molecule, 0.0, |at| term.respond(at, tangent, columns, Accuracy::Full));
        let found = &filled(found, 1, (FUNCTIONS, columns))[0];
        assert_agree(&label("the response"), found, &expected.slice(s![.., count - columns..]));
    }

    let gradients = |step: f64| {
        let gradients = line.at(molecule, step, |at| term.nuclear_gradient(molecule, at, tangent));
        filled(gradients, 2, (ATOMS, 3))
    };
    let expected = difference(|step| gradients(step).remove(0));
    assert_agree(&label("the nuclear gradient's change"), &gradients(0.0)[1], &expected);
}

/// The whole operators must do to the orbitals what `applied` says.
fn check_operators(term: &dyn Term, energy: &Energy, orbitals: &Matrix, label: &str) {
    let at = energy.at(orbitals);
    let square = (FUNCTIONS, FUNCTIONS);
    let groups = at.orbitals.groups.len();
    let plain = evaluate(term, at);
    let whole = Request { operators: groups, ..Request::new(Accuracy::Full) };
    let share = term.evaluate(at, whole);
    assert_equal(&format!("{label}: the energy with operators"), share.energy, plain.energy);
    let operators = filled(share.operators, groups, square);
    for applied in [&share.applied, &at.orbitals.apply(&operators)] {
        assert_agree(&format!("{label}: the operators' action"), applied, &plain.applied);
    }

    let cores = energy.layout.channels;
    let of_cores = filled(term.core_operators(at, cores, Accuracy::Full), cores, square);
    for (found, expected) in of_cores.iter().zip(&operators) {
        assert_agree(&format!("{label}: a core's operator"), found, expected);
    }

    let of_ground = term.evaluate(Arguments { expression: &energy.ground, ..at }, whole).operators;
    let frontier = orbitals.slice(s![.., energy.layout.frontier()]);
    let expected = frontier.t().dot(&filled(of_ground, groups, square)[0]).dot(&frontier);
    for request in [Request::new(Accuracy::Full), whole] {
        let found = term.evaluate(at, Request { ground: Some(&energy.ground), ..request });
        assert_agree(&format!("{label}: the ground Fock matrix"), &found.ground_fock, &expected);
    }
}

#[test]
fn every_terms_derivatives_match_finite_differences() -> Outcome {
    let generator = &mut Rng::with_seed(1);
    for registration in REGISTRY {
        let mut contributes = false;
        for mut case in cases()? {
            (registration.switch_on)(&mut case.method);
            let label = format!("{} with {}", registration.name, case.method.functional);
            let sample = Sample::new(&case, generator)?;
            let energy = sample.energy(0.0);
            let Some(term) = energy.make_term(registration) else { continue };
            let orbitals = sample.turned_orbitals(&energy, generator);
            contributes |= evaluate(&*term, energy.at(&orbitals)).energy.abs() > 1e-5;

            check_operators(&*term, &energy, &orbitals, &label);
            for line in lines(&sample, &orbitals, generator) {
                check_along(&line, &*term, sample.molecule(0.0), &label);
            }

            // A term is made anew for each geometry.
            let expected = difference(|step| {
                let moved = sample.energy(step);
                let term = moved.make_term(registration);
                term.map_or(f64::NAN, |term| evaluate(&*term, moved.at(&orbitals)).energy)
            });
            let gradients = term.nuclear_gradient(sample.molecule(0.0), energy.at(&orbitals), &[]);
            let slope = inner(&filled(gradients, 1, (ATOMS, 3))[0], &sample.displacement);
            assert_equal(&format!("{label}: the nuclear gradient"), slope, expected);
        }
        assert!(contributes, "{} has no energy in any case", registration.name);
    }
    Ok(())
}

#[test]
fn the_gradient_and_the_hessian_are_those_of_the_total() -> Outcome {
    let generator = &mut Rng::with_seed(2);
    for case in cases()? {
        let sample = Sample::new(&case, generator)?;
        let energy = sample.energy(0.0);
        let rotations = Rotations::new(&energy, &[], &[]);
        let orbitals = sample.turned_orbitals(&energy, generator);
        let direction = random_rotation(&energy, generator);
        let turned = |step: f64| rotate(&orbitals, &(&direction * step));
        let evaluate = |step: f64| energy.evaluate(&turned(step), Accuracy::Full, false);
        let residual = |step: f64| energy.residual(&turned(step), &evaluate(step), &rotations);

        let slope = difference(|step| energy.total(&evaluate(step)));
        assert_equal("the gradient", inner(&residual(0.0), &direction), slope);

        let point = Linearised::new(&energy, &orbitals, &evaluate(0.0), &rotations, Accuracy::Full);
        let image = |form: Form| {
            point.apply(std::slice::from_ref(&direction), form, Accuracy::Full).remove(0)
        };
        let change = difference(residual);
        assert_agree("the Jacobian", &image(Form::Jacobian), &change);
        let curvature = inner(&image(Form::Hessian), &direction);
        assert_equal("the Hessian", curvature, inner(&change, &direction));
    }
    Ok(())
}

#[test]
fn single_precision_is_close_and_refines_to_double() -> Outcome {
    let generator = &mut Rng::with_seed(4);
    for case in cases()? {
        let sample = Sample::new(&case, generator)?;
        let energy = sample.energy(0.0);
        let orbitals = sample.turned_orbitals(&energy, generator);
        let exact = energy.evaluate(&orbitals, Accuracy::Full, true);
        let mut rough = energy.evaluate_in(Precision::Single, &orbitals, Accuracy::Full, true);
        assert_eq!((exact.precision(), rough.precision()), (Precision::Double, Precision::Single));
        assert_equal("the energy", energy.total(&rough), energy.total(&exact));
        assert_agree("F c", &energy.applied(&rough), &energy.applied(&exact));
        assert_agree("F_G", &energy.ground_fock(&rough), &energy.ground_fock(&exact));

        energy.refine(&orbitals, &mut rough, (Accuracy::Full, Precision::Double), true, true);
        assert_eq!(rough.precision(), Precision::Double);
        assert!(largest(&(energy.applied(&rough) - energy.applied(&exact))) < 1e-12);
    }
    Ok(())
}

#[test]
fn a_barrier_raises_the_total_but_no_level() -> Outcome {
    let generator = &mut Rng::with_seed(3);
    let sample = Sample::new(&cases()?[0], generator)?;
    let confined = sample.energy(0.0);
    let free = Energy::new(sample.molecule(0.0), &sample.method, &sample.ensemble);
    let orbitals = sample.turned_orbitals(&free, generator);
    let with = confined.evaluate(&orbitals, Accuracy::Full, false);
    let without = free.evaluate(&orbitals, Accuracy::Full, false);
    assert!(confined.total(&with) > free.total(&without) + 0.01);
    for (found, expected) in confined.levels(&with).into_iter().zip(free.levels(&without)) {
        assert_equal("a level", found, expected);
    }
    Ok(())
}
