//! How the user names the states and orbitals to export.

use itertools::Itertools;

use super::orbitals::Orbitals;
use crate::error::unknown;
use crate::linalg::{Matrix, position_of_greatest};
use crate::orbitals::OrbitalName;

/// The place of a label. Case matters only between labels that differ in nothing else.
pub fn state_named(
    labels: impl Iterator<Item = impl AsRef<str>> + Clone,
    name: &str,
) -> Result<usize, String> {
    let exact = labels.clone().position(|label| label.as_ref() == name);
    let caseless = || labels.clone().position(|label| label.as_ref().eq_ignore_ascii_case(name));
    let as_ground = name.eq_ignore_ascii_case("s0").then_some(0);
    exact.or_else(caseless).or(as_ground).ok_or_else(|| unknown("state", name, labels))
}

pub struct Selection<'a> {
    pub orbitals: &'a Orbitals,
    /// Of the basis.
    pub overlap: &'a Matrix,
    /// The number of orbitals up to the HOMO.
    pub occupied: usize,
}

#[derive(Clone, Copy)]
enum Place {
    /// In the ground state's order, as HOMO and LUMO count.
    Ground(usize),
    /// In the order of the report.
    Column(usize),
}

impl Selection<'_> {
    /// Those that a list of orbitals and ranges names, each once.
    pub fn columns(&self, list: &str) -> Result<Vec<usize>, String> {
        let mut columns = Vec::new();
        for item in list.split(',') {
            let (first, last) = item.split_once(':').unwrap_or((item, item));
            let range = match (self.find(first)?, self.find(last)?) {
                (Place::Ground(first), Place::Ground(last)) => {
                    (first..=last).map(|index| self.column(Place::Ground(index))).collect_vec()
                }
                (first, last) => (self.column(first)..=self.column(last)).collect(),
            };
            if range.is_empty() {
                return Err(format!("the range of orbitals {item:?} runs backwards"));
            }
            columns.extend(range);
        }
        Ok(columns.into_iter().unique().collect())
    }

    fn find(&self, name: &str) -> Result<Place, String> {
        let labels = &self.orbitals.labels;
        let is_word = name.trim().starts_with(char::is_alphabetic);
        match OrbitalName::parse(name, self.occupied, labels.len())? {
            OrbitalName::Index(index) if is_word => Ok(Place::Ground(index)),
            OrbitalName::Index(index) => Ok(Place::Column(index)),
            OrbitalName::Label(label) => {
                let mut plain = labels.iter().map(|own| own.as_deref().map(OrbitalName::simplify));
                let column = plain.position(|own| own.as_ref() == Some(&label));
                column
                    .map(Place::Column)
                    .ok_or_else(|| unknown("orbital", name, labels.iter().flatten()))
            }
        }
    }

    /// An orbital of the ground state has become the column that it overlaps most.
    fn column(&self, place: Place) -> usize {
        let Orbitals { coefficients, named, .. } = self.orbitals;
        match (place, named) {
            (Place::Ground(index), Some(named)) if named.dim() == coefficients.dim() => {
                let overlaps = coefficients.t().dot(&self.overlap.dot(&named.column(index)));
                position_of_greatest(overlaps.abs())
            }
            (Place::Ground(index) | Place::Column(index), _) => index,
        }
    }
}
