//! One variable swept, with the states followed from point to point.

use itertools::Itertools;

use super::character::Watch;
use super::trail::{Trail, Visit, place};
use super::{exchange_fit, linearity};
use crate::error::{Error, Result};
use crate::geometry::rigid;
use crate::job::{Job, Results, ScanInput, ScanPoint, ScanResults, Variable};
use crate::system::SystemInput;
use crate::workflows::Context;

pub fn run(context: &mut Context, input: &ScanInput) -> Result<()> {
    let mut job = context.job.clone();
    // An impossible point is refused before any is computed.
    input.values.iter().try_for_each(|&value| point_job(&job, input, value).map(drop))?;
    let mut scan = ScanResults { variable: input.name.clone(), ..ScanResults::default() };
    if let (true, Variable::Weight(states)) = (input.fit_exchange_curvature, &input.variable) {
        scan.exchange_curvature = Some(exchange_fit::fit(context, states[0])?);
        job.calculation.states[states[0]].exchange_curvature = scan.exchange_curvature;
    }
    let remarks = Trail::with_one_choice(|trail| sweep(context, trail, &job, input, &mut scan))?;

    let electrons = job.calculation.system.electrons() as f64;
    let stretches = match input.variable {
        Variable::Weight(_) => vec![0.0..=f64::INFINITY],
        Variable::Electrons => vec![electrons - 1.0..=electrons, electrons..=electrons + 1.0],
        _ => Vec::new(),
    };
    scan.linearity = stretches
        .into_iter()
        .filter_map(|range| linearity::measure(&mut scan.points, range))
        .collect();
    let failed =
        scan.points.iter().filter(|point| !point.converged).map(|point| point.value).collect_vec();
    summarise(context.results, &scan, remarks);
    context.results.paths.scan = Some(scan);
    match failed.len() {
        0 => Ok(()),
        count => Err(Error::convergence(format!(
            "{count} of {} points failed, at {} = {}",
            input.values.len(),
            input.name,
            failed.iter().join(", ")
        ))),
    }
}

/// The notes and the warnings of the points, each with its point's value.
type Remarks = [Vec<(String, f64)>; 2];

fn sweep(
    context: &mut Context,
    trail: &mut Trail,
    job: &Job,
    input: &ScanInput,
    scan: &mut ScanResults,
) -> Result<Option<Remarks>> {
    let (mut watch, mut remarks, decoupled) =
        (Watch::default(), Remarks::default(), trail.decoupled);
    scan.points.clear();
    for (index, &value) in input.values.iter().enumerate() {
        let visit = trail.visit(
            context,
            &format!("point {}", index + 1),
            &point_job(job, input, value)?,
        )?;
        if trail.decoupled != decoupled {
            context.observer.log("the frontier rotation is decoupled here, and so at every point");
            return Ok(None);
        }
        visit.describe(context.results);
        let mut point =
            ScanPoint { value, error: visit.results.error.clone(), ..ScanPoint::default() };
        if visit.results.converged {
            trail.keep(&visit);
            point.changes = watch.changes(&visit);
            let Visit {
                results: Results { notes, warnings, states, ensemble_energy, site_occupations, .. },
                ..
            } = visit;
            remarks
                .iter_mut()
                .zip([notes, warnings])
                .for_each(|(all, own)| all.extend(own.into_iter().map(|text| (text, value))));
            point =
                ScanPoint { converged: true, states, ensemble_energy, site_occupations, ..point };
        }
        let outcome =
            point.error.as_ref().map_or("done".into(), |error| format!("failed: {error}"));
        context.observer.log(&format!(
            "point {} of {}, {} = {value}: {outcome}",
            index + 1,
            input.values.len(),
            input.name
        ));
        scan.points.push(point);
        context.results.paths.scan = Some(scan.clone());
        context.observer.results(context.results);
    }
    Ok(Some(remarks))
}

/// Enters each remark once, with where it applies. Remarks that differ only in their figures count as one.
fn summarise(results: &mut Results, scan: &ScanResults, remarks: Remarks) {
    let is_figure = |word: &&str| word.trim_matches(['(', ')', '%', ',']).parse::<f64>().is_ok();
    let wording = |text: &str| text.split(' ').filter(|word| !is_figure(word)).join(" ");
    let [notes, warnings] =
        remarks.map(|remarks| {
            let placed =
                remarks.iter().unique_by(|remark| wording(&remark.0)).map(|(text, value)| {
                    match remarks.iter().filter(|other| wording(&other.0) == wording(text)).count()
                        - 1
                    {
                        0 => format!("at {} = {value}: {text}", scan.variable),
                        more => format!("at {} = {value} and {more} more: {text}", scan.variable),
                    }
                });
            placed.collect_vec()
        });
    results.notes.extend(notes);
    results.warnings.extend(warnings);
    for point in &scan.points {
        point.changes.iter().for_each(|change| {
            results.warn(format!("at {} = {}: {change}", scan.variable, point.value))
        });
    }
}

fn point_job(job: &Job, input: &ScanInput, value: f64) -> Result<Job> {
    let (mut job, electrons) = (job.clone(), job.calculation.system.electrons() as f64);
    match (&input.variable, &mut job.calculation.system) {
        (Variable::Weight(states), _) => {
            states.iter().for_each(|&state| job.calculation.states[state].weight = value)
        }
        (Variable::Electrons, _) => {
            for ion in &mut job.calculation.states {
                ion.weight =
                    (if ion.to.is_empty() { electrons - value } else { value - electrons })
                        .max(0.0);
            }
        }
        (Variable::Repulsion, SystemInput::Lattice(lattice)) => lattice.repulsion = value,
        (Variable::Hopping(given), SystemInput::Lattice(lattice)) => {
            lattice.bonds.iter_mut().for_each(|bond| bond.1 = bond.1 / given * value);
        }
        (Variable::Asymmetry, SystemInput::Lattice(lattice)) => {
            let mean = lattice.potential.iter().sum::<f64>() / 2.0;
            lattice.potential = vec![mean - value / 2.0, mean + value / 2.0];
        }
        (Variable::Potential(site), SystemInput::Lattice(lattice)) => {
            lattice.potential[*site] = value
        }
        (Variable::Coordinate(atoms, unit), SystemInput::Molecule(molecular)) => {
            let moved = rigid::set(&molecular.molecule.atoms, atoms, value * unit);
            place(
                &mut job.calculation.system,
                &moved.map_err(|cause| {
                    Error::input(format!("at {} = {value}: {cause}", input.name))
                })?,
            );
        }
        (Variable::Frames(frames), system) => place(system, &frames[value as usize - 1]),
        _ => return Err(Error::input(format!("this system has no {}", input.name))),
    }
    Ok(job)
}
