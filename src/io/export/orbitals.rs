//! The orbitals and densities of a checkpoint, and how the user names them.

use itertools::Itertools;
use ndarray::{Axis, s};

use crate::basis::Basis;
use crate::error::{Error, Location, Result, unknown};
use crate::integrals::OneElectron;
use crate::job::{Job, OrbitalName, Results, channel_array};
use crate::linalg::{Matrix, Vector, eigh, largest, position_of_greatest, product, transform};
use crate::system::{Molecular, SystemInput};

/// What is to be exported.
pub struct Source<'a> {
    pub system: &'a SystemInput,
    pub overlap: Matrix,
    results: &'a Results,
    location: Location,
}

/// The orbitals of one spin, or of both.
pub struct Orbitals {
    pub coefficients: Matrix,
    /// Zeros where there are none.
    pub energies: Vector,
    pub occupations: Vector,
    pub labels: Vec<Option<String>>,
    /// The same orbitals in the ground state's order, if that may be another.
    named: Option<Matrix>,
}

impl<'a> Source<'a> {
    pub fn new(job: &'a Job, results: &'a Results, location: Location) -> Result<Self> {
        let overlap = match &job.calculation.system {
            SystemInput::Molecule(input) => {
                OneElectron::new(&basis(input), &input.basis, &input.molecule.atoms)
                    .matrix("int1e_ovlp")
            }
            SystemInput::Lattice(lattice) => Matrix::eye(lattice.potential.len()),
        };
        let source = Self { system: &job.calculation.system, overlap, results, location };
        let orbitals = source.array("orbitals/coefficients")?;
        let fits = orbitals.nrows() == source.overlap.nrows()
            && largest(&(transform(&source.overlap, orbitals) - Matrix::eye(orbitals.ncols())))
                < 1e-6;
        if fits {
            Ok(source)
        } else {
            Err(source.error("its orbitals belong to another geometry than its input's"))
        }
    }

    pub fn error(&self, cause: impl std::fmt::Display) -> Error {
        self.location.error(cause)
    }

    pub fn molecule(&self, format: &str) -> Result<(&'a Molecular, Basis)> {
        match self.system {
            SystemInput::Molecule(input) => Ok((input, basis(input))),
            SystemInput::Lattice(_) => {
                Err(self.error(format!("{format} files are for molecules, and this is a lattice")))
            }
        }
    }

    fn array(&self, name: &str) -> Result<&'a Matrix> {
        self.results.arrays.get(name).ok_or_else(|| match self.results.converged {
            true => self.error(format!(
                "this kind of job stores no {name}; export from an `edft run` of that geometry and state"
            )),
            false => self.error("it holds no converged orbitals for this yet; `edft restart` goes on from it"),
        })
    }

    pub fn state(&self, label: &str) -> Result<usize> {
        state_named(self.results.states.iter().map(|state| &state.label), label)
            .map_err(|cause| self.error(cause))
    }

    pub fn is_unrestricted(&self) -> bool {
        self.results.beta_orbitals.is_some()
    }

    /// The orbitals of the report, with the ensemble's occupations: one channel, or α and β.
    pub fn reported(&self) -> Result<Vec<Orbitals>> {
        let tables =
            [&self.results.orbitals, &self.results.beta_orbitals].into_iter().flatten().enumerate();
        let channels = tables.map(|(channel, table)| {
            Ok(Orbitals {
                coefficients: self.array(&channel_array("orbitals/coefficients", channel))?.clone(),
                energies: table.energies.clone().into(),
                occupations: table.occupations.clone().into(),
                labels: table.symmetries.clone(),
                named: self
                    .results
                    .arrays
                    .get(&channel_array("ensemble/coefficients", channel))
                    .cloned(),
            })
        });
        let channels: Vec<Orbitals> = channels.collect::<Result<_>>()?;
        if channels.is_empty() {
            Err(self.error("it holds no table of orbitals"))
        } else {
            Ok(channels)
        }
    }

    /// The orbitals that a state is built from, which are its own if it was solved alone. Occupations are not set.
    pub fn used_by(&self, state: usize) -> Result<Vec<Orbitals>> {
        let own = |channel| {
            self.results
                .arrays
                .get(&channel_array(&format!("states/{state}/coefficients"), channel))
        };
        let choose =
            |(channel, shared)| own(channel).map_or(shared, |own| Orbitals::plain(own.clone()));
        Ok(self.reported()?.into_iter().enumerate().map(choose).collect())
    }

    /// Spatial orbitals with the occupations of one Kohn–Sham state. For an unrestricted run, its natural orbitals.
    pub fn of_state(&self, state: usize) -> Result<Orbitals> {
        let mut orbitals = self.used_by(state)?.swap_remove(0);
        let dual = product(&self.overlap, &orbitals.coefficients);
        let mut density = transform(self.array(&format!("states/{state}/ks_density"))?, &dual);
        let diagonal = largest(&(&density - Matrix::from_diag(&density.diag()))) < 1e-6;
        if !diagonal {
            let rotation =
                eigh(&density).vectors.slice_move(s![.., ..;-1]).as_standard_layout().into_owned();
            orbitals = Orbitals::plain(product(&orbitals.coefficients, &rotation));
            density = transform(&density, &rotation);
        }
        orbitals.occupations =
            density.diag().mapv(|occupation| (occupation * 1e10).round().max(0.0) / 1e10);
        Ok(orbitals)
    }

    /// The density matrices of some states, and what they are: the states' own if all have one.
    pub fn densities(&self, states: &[usize]) -> Result<(Vec<&'a Matrix>, &'static str)> {
        let all = |name: &str| {
            states.iter().map(|state| self.array(&format!("states/{state}/{name}"))).try_collect()
        };
        all("density")
            .map(|own| (own, "response"))
            .or_else(|_| Ok((all("ks_density")?, "Kohn-Sham")))
    }

    /// The columns that a list such as `HOMO-1:LUMO,12,1b2` names.
    pub fn select(&self, orbitals: &Orbitals, list: &str) -> Result<Vec<usize>> {
        let mut columns = Vec::new();
        for item in list.split(',') {
            let (first, last) = item.split_once(':').unwrap_or((item, item));
            let [(first, frontier), (last, also_frontier)] =
                [self.find(orbitals, first)?, self.find(orbitals, last)?];
            let column = |index: usize, frontier: bool| {
                if frontier { self.follow(orbitals, index) } else { index }
            };
            let range = match frontier && also_frontier {
                true => (first..=last).map(|index| column(index, true)).collect_vec(),
                false => (column(first, frontier)..=column(last, also_frontier)).collect(),
            };
            if range.is_empty() {
                return Err(self.error(format!("the range of orbitals {item:?} runs backwards")));
            }
            columns.extend(range);
        }
        Ok(columns.into_iter().unique().collect())
    }

    /// An index, and whether it counts in the ground state's order, as HOMO and LUMO do, and not in the report's.
    fn find(&self, orbitals: &Orbitals, name: &str) -> Result<(usize, bool)> {
        let parsed =
            OrbitalName::parse(name, self.system.spins()[0], orbitals.coefficients.ncols());
        match parsed.map_err(|cause| self.error(cause))? {
            OrbitalName::Index(index) => Ok((index, name.trim().starts_with(char::is_alphabetic))),
            OrbitalName::Label(label) => {
                let matches = |own: &Option<String>| {
                    own.as_ref().is_some_and(|own| OrbitalName::simplify(own) == label)
                };
                let cause =
                    || self.error(unknown("orbital", name, orbitals.labels.iter().flatten()));
                Ok((orbitals.labels.iter().position(matches).ok_or_else(cause)?, false))
            }
        }
    }

    /// The column that an orbital of the ground state has become.
    fn follow(&self, orbitals: &Orbitals, index: usize) -> usize {
        orbitals.named.as_ref().filter(|named| named.dim() == orbitals.coefficients.dim()).map_or(
            index,
            |named| {
                let overlaps =
                    orbitals.coefficients.t().dot(&self.overlap.dot(&named.column(index)));
                position_of_greatest(overlaps.mapv(f64::abs))
            },
        )
    }
}

/// The place of a label. Case matters only between labels that differ in nothing else.
pub fn state_named(
    labels: impl Iterator<Item = impl AsRef<str>> + Clone,
    name: &str,
) -> std::result::Result<usize, String> {
    let exact = labels.clone().position(|label| label.as_ref() == name);
    let found = exact
        .or_else(|| labels.clone().position(|label| label.as_ref().eq_ignore_ascii_case(name)));
    found.ok_or_else(|| unknown("state", name, labels))
}

fn basis(input: &Molecular) -> Basis {
    Basis::new(&input.molecule.atoms, &input.basis, input.cartesian)
}

impl Orbitals {
    fn plain(coefficients: Matrix) -> Self {
        let count = coefficients.len_of(Axis(1));
        let (energies, occupations) = (Vector::zeros(count), Vector::zeros(count));
        Self { coefficients, energies, occupations, labels: vec![None; count], named: None }
    }

    pub fn density(&self) -> Matrix {
        product(&(&self.coefficients * &self.occupations), &self.coefficients.t())
    }
}
