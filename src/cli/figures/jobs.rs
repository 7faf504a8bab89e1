//! The small calculations that the figures are made of.

use crate::error::Result;
use crate::io::schema::Results;
use crate::tasks::Job;

/// `count` equal steps, with both ends.
pub fn steps(from: f64, to: f64, count: usize) -> Vec<f64> {
    let value = |step: usize| (from * (count - step) as f64 + to * step as f64) / count as f64;
    (0..=count).map(value).collect()
}

/// The ground state and the first singlet of a system, both given as lines of input.
pub fn biensemble(system: &str, method: &str, weight: f64) -> Result<Job> {
    Job::from_toml(&format!(
        "{system}\n{method}\nstate = [{{ from = 'HOMO', to = 'LUMO', weight = {weight:?} }}]"
    ))
}

pub fn solve(memory: usize, system: &str, method: &str, weight: f64) -> Result<Results> {
    Results::compute(&biensemble(system, method, weight)?, memory)
}

/// The Hubbard dimer with t = 1.
pub fn dimer(repulsion: f64, asymmetry: f64) -> String {
    let potential = [-asymmetry / 2.0, asymmetry / 2.0];
    format!("lattice = {{ U = {repulsion:?}, potential = {potential:?} }}")
}

/// The distance is in bohr.
pub fn hydrogen(distance: f64, basis: &str) -> String {
    let atoms = format!("\"H 0 0 0\\nH 0 0 {distance}\"");
    format!("molecule = {{ atoms = {atoms}, units = 'bohr' }}\nbasis.name = '{basis}'")
}
