//! A spectrum in which the states mix: the singles and the ions in second order, and the doubles as
//! pure states.

use super::describe::Describer;
use super::findings::{self, Finding};
use super::ground::{GroundState, closed_shell, kept_bytes};
use super::input::{SecondOrderInput, SpectrumInput};
use super::pure_states;
use crate::energy::Method;
use crate::error::{Error, Result};
use crate::interaction::ranking::Excited;
use crate::interaction::second_order::{ClosedShell, Form, Ion, SecondOrder, Sizes, Wanted};
use crate::orbitals::Start;
use crate::solve::Phase;
use crate::system::{Molecular, Reserve};
use crate::tasks::calculation::{Calculation, Properties};
use crate::tasks::point::{
    Built, Point, Remark, SpectrumRemark, build_reserving, cautions, measure_kernels,
};
use crate::tasks::session::Session;
use crate::tasks::step::{Mode, StepKind, StepName};

/// Which levels count as the singlets.
#[derive(Clone, Copy, PartialEq)]
pub enum Singlets {
    /// Those that are mostly single excitations.
    Singles,
    /// The lowest of any kind, which gives curves without jumps.
    Lowest,
}

pub fn run(
    session: &Session,
    calculation: &Calculation,
    start: Start,
    (input, method): (&SpectrumInput, &SecondOrderInput),
    singlets: Singlets,
) -> Result<Point> {
    let (mut point, mut found) =
        singles(session, calculation, start, (input, method.form), singlets)?;
    let mut failure = None;
    if input.doubles > 0 {
        let pure = Calculation { method: method.doubles_method.clone(), ..calculation.clone() };
        failure = add_doubles(session, &pure, input.doubles, &mut point, &mut found)?;
    }
    findings::enter(&mut point, found, input);
    let remarks = cautions(calculation, &calculation.method()?, &point.levels);
    point.remarks.extend(remarks);
    let Some(cause) = failure else { return Ok(point) };
    session.publish(point);
    Err(Error::convergence(format!("the doubles: {cause}")))
}

/// The memory that the method needs beside its ground state.
pub fn reserve(calculation: &Calculation, input: &SpectrumInput, sizes: &Sizes) -> Reserve {
    let kept = kept_bytes(calculation, input);
    Reserve {
        least: sizes.least_bytes() + kept,
        ample: sizes.ample_bytes() + kept,
        takes_over: true,
    }
}

/// The ground state's calculation, and all states but the doubles.
fn singles(
    session: &Session,
    calculation: &Calculation,
    start: Start,
    (input, form): (&SpectrumInput, Form),
    singlets: Singlets,
) -> Result<(Point, Vec<Finding>)> {
    // The ground state is variational, so its density needs no response.
    let plain = &Calculation { properties: Properties::default(), ..calculation.clone() };
    let most = input.most_singles();
    let kept = kept_bytes(calculation, input);
    let reserve = |molecule: &Molecular, _: &Method| {
        reserve(calculation, input, &Sizes::new(molecule, &form, most))
    };
    let Built { system, method, mut point, spare } =
        build_reserving(session, plain, start, reserve)?;
    let ground = GroundState::converge(session, plain, start, (&*system, &method), &mut point)?;
    closed_shell(&ground)?;

    let energies: Vec<f64> = ground.reference.described.iter().map(|each| each.energy).collect();
    let orbitals = &ground.reference.orbitals[0];
    let shell = ClosedShell { system: ground.molecule, orbitals, energies: &energies };
    let (levels, ions) = session.timed(Phase::StateInteraction, || -> Result<_> {
        let observer = &mut { session };
        let kernel = SecondOrder::new(shell, form, most, spare - kept, observer)?;
        let wanted = Wanted { singlets: input.singlets, triplets: input.triplets };
        let lowest = |ion| Some((ion, kernel.ions(ion, 1).into_iter().next()?));
        let ions = [Ion::Cation, Ion::Anion].into_iter().filter(|_| input.ions).filter_map(lowest);
        let levels = kernel.levels(wanted, observer)?;
        session.enter(|ledger| ledger.second_order_work = kernel.meter.read());
        Ok((levels, ions.collect::<Vec<_>>()))
    })?;

    let describer = Describer::new(&ground, calculation.properties.densities);
    describer.measure(&mut point.levels[0], &describer.ground_density);
    let mut found = describer.excited(&levels.singlets, &levels.triplets);
    found.extend(ions.iter().map(|(ion, level)| describer.ion(*ion, level)));
    for double in &levels.doubles {
        let finding = describer.double(double);
        if singlets == Singlets::Lowest {
            found.push(Finding { kind: Some(Excited::Singlet), ..finding });
        } else {
            let term = finding.level.term.map(|term| term.to_string());
            point.remarks.push(Remark::Spectrum(SpectrumRemark::DoubleNearby(term, double.energy)));
        }
    }
    keep_lowest_singlets(&mut found, input.singlets);
    measure_kernels(session, &*system, &mut point);
    Ok((point, found))
}

fn keep_lowest_singlets(found: &mut Vec<Finding>, wanted: usize) {
    found.sort_by(|a, b| a.level.energy.total_cmp(&b.level.energy));
    let mut singlets = 0;
    found.retain(|finding| {
        let is_singlet = finding.kind == Some(Excited::Singlet);
        singlets += usize::from(is_singlet);
        !is_singlet || singlets <= wanted
    });
}

/// The doubles keep the excitation energies that they have over their own functional's ground
/// state. Gives the cause if some are missing.
fn add_doubles(
    session: &Session,
    pure: &Calculation,
    doubles: usize,
    point: &mut Point,
    found: &mut Vec<Finding>,
) -> Result<Option<String>> {
    let input = SpectrumInput { doubles, ..SpectrumInput::default() };
    let name = StepName { kind: StepKind::Doubles, mode: Mode::Plain };
    let mut step =
        session.step(name, |session| pure_states::run(session, pure, Start::default(), &input))?;
    session.enter(|ledger| ledger.adopt(&step.ledger));

    let mut states = Finding::take_all(&mut step.point).into_iter();
    if let Some(ground) = states.next() {
        for mut double in states {
            double.level.energy += point.levels[0].energy - ground.level.energy;
            found.push(double);
        }
    }
    point.remarks.extend(step.point.remarks);
    Ok(step.failure)
}
