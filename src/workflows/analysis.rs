//! The results that follow from converged orbitals, and the warnings that go with them.

use itertools::Itertools;
use ndarray::Axis;

use super::Context;
use super::ensemble::Solution;
use super::identity::Identity;
use super::properties;
use super::reference::Reference;
use super::states::orbital_labels;
use crate::energy::{Energy, EnergyParts, Method, Rule, Scheme};
use crate::error::Result;
use crate::job::{EnergyTerms, OrbitalTable, Stability, StateResult, Strategy, Task};
use crate::linalg::{Matrix, Vector};
use crate::properties::Moments;
use crate::states::Kind;
use crate::symmetry::AdaptedOrbital;
use crate::system::{Accuracy, MolecularSystem, System};
use crate::xc::Role;

impl Solution<'_> {
    /// The occupation of each occupied column in one state.
    pub fn occupations(&self, state: usize) -> Vector {
        let (layout, configurations) =
            (&self.energy.layout, &self.energy.ensemble.states[state].configurations);
        let sum = configurations.iter().fold(Vector::zeros(layout.groups.len()), |sum, each| {
            sum + layout.determinant(each).sum_axis(Axis(0))
        });
        layout.per_column(&(sum / configurations.len() as f64))
    }

    /// Σ n_p c_p c_pᵀ.
    pub fn density(&self, occupations: &Vector) -> Matrix {
        let occupied = self.energy.layout.grouped(&self.orbitals).coefficients;
        (&occupied * occupations).dot(&occupied.t())
    }

    pub fn ensemble_occupations(&self) -> Vector {
        self.energy.layout.per_column(&self.energy.expression.occupations)
    }

    /// Whether the energy has a functional of the ensemble density.
    fn has_weight_derivatives(&self) -> bool {
        self.energy.method.scheme == Scheme::EnsembleDensity
            || !self.energy.method.ensemble_correlation.kernels.is_empty()
    }

    /// The columns of one channel, by orbital energy.
    pub fn by_energy(&self, channel: usize) -> Vec<usize> {
        let columns = self.energy.layout.columns(channel).into_iter();
        columns
            .sorted_by(|&a, &b| self.described[a].energy.total_cmp(&self.described[b].energy))
            .collect()
    }

    fn table(&self, channel: usize) -> OrbitalTable {
        let (columns, occupations) = (self.by_energy(channel), self.ensemble_occupations());
        let described: Vec<AdaptedOrbital> =
            columns.iter().map(|&column| self.described[column].clone()).collect();
        OrbitalTable {
            energies: described.iter().map(|orbital| orbital.energy).collect(),
            occupations: columns
                .iter()
                .map(|&column| occupations.get(column).copied().unwrap_or(0.0))
                .collect(),
            symmetries: orbital_labels(
                self.energy.system.one_body().symmetry.group.as_ref(),
                &described,
            ),
            ..OrbitalTable::default()
        }
    }
}

/// A row for each `wanted` state, given by its place in the ensemble and its place in the results.
pub fn states(
    context: &mut Context,
    solution: &Solution,
    reference: &Reference,
    identity: Option<&Identity>,
    wanted: &[(usize, usize)],
) -> Result<Vec<StateResult>> {
    let (energy, layout) = (&solution.energy, &solution.energy.layout);
    let levels = energy.levels(&solution.evaluation);
    if levels.iter().any(|level| !level.is_finite()) {
        return Err(crate::Error::convergence(
            "the functional gives no finite energy for these orbitals",
        ));
    }
    let corrected = context.job.calculation.properties.ghost_correction.then(|| {
        let corrected =
            Energy::new(energy.system, &energy.method.ghost_corrected(), &energy.ensemble);
        corrected.levels(&corrected.evaluate(&solution.orbitals, Accuracy::Full, false))
    });
    let group = energy.system.one_body().symmetry.group.as_ref();
    let symmetric = layout.frontier().all(|column| solution.described[column].irrep.is_some());
    let moments = energy.system.molecular().map(Moments::new);
    let row = |&(index, place): &(usize, usize)| {
        let state = &energy.ensemble.states[index];
        let density = solution.density(&solution.occupations(index));
        context.results.arrays.insert(format!("states/{place}/ks_density"), density.clone());
        StateResult {
            label: state.label.clone(),
            transition: state.transition.clone(),
            electrons: state.electrons(),
            multiplicity: state.multiplicity,
            symmetry: group.filter(|_| symmetric).and_then(|group| {
                reference.term(if index == 0 { &reference.ground } else { state }, group)
            }),
            excitation_level: state.level,
            degeneracy: state.configurations.len(),
            weight: state.weight,
            energy: levels[index],
            weight_derivative: (index > 0 && solution.has_weight_derivatives())
                .then(|| energy.weight_derivative(&solution.evaluation, index)),
            overlap: Some(identity.map_or(1.0, |identity| identity.overlaps[[index, index]])),
            corrected_energy: corrected.as_ref().map(|levels| levels[index]),
            ks_dipole: moments.as_ref().map(|moments| moments.dipole(&density)),
            ks_site_occupations: moments.is_none().then(|| density.diag().to_vec()),
            ..StateResult::default()
        }
    };
    let mut rows = wanted.iter().map(row).collect_vec();
    properties::add(context, solution, wanted, &mut rows)?;
    Ok(rows)
}

/// Everything that belongs to the ensemble as a whole. The states' rows must be there already.
pub fn describe(context: &mut Context, solution: &Solution, reference: &Reference) {
    let (energy, results) = (&solution.energy, &mut *context.results);
    let EnergyParts { kinetic, external, hartree_exchange, correlation, inseparable } =
        energy.energy_terms(&solution.orbitals, &solution.evaluation);
    let has =
        |role| energy.method.functional.has(role) || energy.method.ensemble_correlation.has(role);
    results.ensemble_energy = Some(solution.total());
    results.energy_terms = Some(EnergyTerms {
        kinetic,
        external,
        hartree_exchange,
        correlation: (has(Role::Correlation) || !has(Role::Both)).then_some(correlation),
        exchange_correlation: has(Role::Both).then_some(inseparable),
        nuclear: energy.system.one_body().nuclear_energy * energy.ensemble.weights().sum(),
    });
    for channel in 0..energy.layout.channels {
        let table = solution.table(channel);
        let row = |values: Vec<f64>| Vector::from(values).insert_axis(Axis(0));
        let arrays = [
            ("coefficients", solution.orbitals.select(Axis(1), &solution.by_energy(channel))),
            ("energies", row(table.energies)),
            ("occupations", row(table.occupations)),
        ];
        results.arrays.extend(arrays.map(|(name, array)| {
            (crate::job::channel_array(&format!("orbitals/{name}"), channel), array)
        }));
    }
    results.orbitals = Some(solution.table(0));
    results.beta_orbitals = energy.method.unrestricted.then(|| solution.table(1));
    results.levy_zahariev_shift =
        solution.has_weight_derivatives().then(|| energy.levy_zahariev_shift(&solution.evaluation));
    if energy.system.molecular().is_none() {
        results.site_occupations =
            Some(solution.density(&solution.ensemble_occupations()).diag().to_vec());
    }
    if let ([Some(cation), Some(anion)], Scheme::EnsembleDensity) =
        (results.first_ions(), energy.method.scheme)
    {
        let orbital_energies: Vector = energy
            .layout
            .grouped(&solution.orbitals)
            .membership()
            .iter()
            .zip(&solution.described)
            .map(|(_, orbital)| orbital.energy)
            .collect();
        let gap = (solution.occupations(cation) + solution.occupations(anion)
            - solution.occupations(0) * 2.0)
            .dot(&orbital_energies);
        results.kohn_sham_gap = Some(gap);
        results.derivative_discontinuity = Some(
            [cation, anion]
                .iter()
                .map(|&ion| energy.weight_derivative(&solution.evaluation, ion))
                .sum(),
        );
        let corrected = [cation, anion, 0].map(|state| results.states[state].corrected_energy);
        if let [Some(cation), Some(anion), Some(ground)] = corrected {
            results.exchange_only_discontinuity = Some(cation + anion - 2.0 * ground - gap);
        }
    }
    if reference.ground.configurations.len() > 1 {
        results.note("the ground state has a partly filled degenerate shell, and is the equal mixture of its partners");
        if reference.ground.multiplicity == 1 {
            results.warn("a partly filled degenerate shell is run as a singlet; the ground state probably has a higher multiplicity");
        }
    }
    note_rotations(context, solution, reference);
}

/// Says which orbitals something other than the energy has fixed.
pub fn note_rotations(context: &mut Context, solution: &Solution, reference: &Reference) {
    let (energy, results) = (&solution.energy, &mut *context.results);
    let labels =
        orbital_labels(energy.system.one_body().symmetry.group.as_ref(), &reference.described);
    let name = |column: usize| {
        labels[energy.layout.sources[column].1]
            .clone()
            .unwrap_or_else(|| (energy.layout.sources[column].1 + 1).to_string())
    };
    let decoupled = solution
        .rotations
        .with_rule(Rule::Decoupled)
        .map(|pair| format!("{} and {}", name(pair.columns.start), name(pair.rows.start)))
        .join("; ");
    if !decoupled.is_empty() {
        results.frontier_rotation = Some("decouple".into());
        results.note(format!(
            "frontier rotation decoupled, by <h|F_G|l> = 0, between the orbitals {decoupled}"
        ));
    } else if energy.method.scheme == Scheme::StateAveraged && energy.ensemble.states.len() > 1 {
        results.frontier_rotation.get_or_insert("relax".into());
    }
    let weightless = energy.ensemble.states.iter().any(|state| state.weight == 0.0)
        && context.job.calculation.strategy == Strategy::Weights;
    if weightless && !solution.undetermined.is_empty() {
        let names = solution.undetermined.iter().map(|&column| name(column)).unique().join(", ");
        results.note(format!(
            "a zero weight leaves orbitals undetermined ({names}); they are the canonical ones within their block"
        ));
    }
}

/// The differences of levels, and what a reader of them should know.
pub fn conclude(context: &mut Context, system: &dyn System, method: &Method) {
    let (job, results) = (context.job, &mut *context.results);
    if let (Some(summary), Some(quadrature)) =
        (&mut results.system, system.quadrature(Accuracy::Full))
    {
        summary.grid_points = Some(quadrature.grid.points());
        results.kernels.extend(quadrature.meter.read().map(|work| ("grid".into(), work)));
    }
    results.kernels.extend(
        system
            .molecular()
            .and_then(MolecularSystem::exchange_work)
            .map(|work| ("exchange".into(), work)),
    );
    results.take_differences();
    let states = results.states.clone();
    let per_component =
        |state: &StateResult| state.weight / (state.multiplicity * state.degeneracy) as f64;
    for ((index, lower), upper) in
        itertools::iproduct!(states.iter().enumerate(), states.iter().skip(1))
    {
        if lower.electrons != upper.electrons || upper.energy < lower.energy + 1e-8 {
            continue;
        }
        // Equal total weights on states of different spin are the usual choice, and each spin is bounded on its own.
        let comparable = index == 0
            || lower.multiplicity == upper.multiplicity
            || upper.weight > lower.weight + 1e-9;
        if job.calculation.strategy == Strategy::Weights
            && comparable
            && per_component(upper) > per_component(lower) + 1e-9
        {
            results.warn(format!(
                "the weights rise with energy ({} has more than {}, per component), so the GOK principle does not hold: \
                 this is a stationary point, not a bound",
                upper.label, lower.label
            ));
            break;
        }
    }
    for state in states
        .iter()
        .filter(|state| state.electrons == states[0].electrons && state.excitation_energy < -1e-8)
    {
        let when = if job.calculation.scf.stability == Stability::Follow {
            "the levels changed order: "
        } else {
            ""
        };
        results.warn(format!("{when}state {} lies below the ground state", state.label));
    }
    for state in states.iter().filter(|state| {
        job.task == Task::Run && state.symmetry.as_ref().is_some_and(|term| term.contains(" + "))
    }) {
        results.warn(format!(
            "state {} is multiconfigurational: its energy is an average over several terms",
            state.label
        ));
    }
    for anion in states.iter().filter(|state| state.bound == Some(false)) {
        results.warn(format!(
            "state {}: the anion is not bound, so its energy depends on the basis set",
            anion.label
        ));
    }
    if method.scheme == Scheme::EnsembleDensity {
        let twins = job
            .calculation
            .states
            .iter()
            .tuple_combinations()
            .any(|(a, b)| a.from == b.from && a.to == b.to);
        if twins {
            results.warn("in the ensemble-density scheme, the singlet and triplet of one configuration come out equal; ghost_correction = true or scheme = \"state-averaged\" splits them");
        }
        if method.unrestricted
            && states.iter().any(|state| state.multiplicity == 1 && state.excitation_level == 1)
        {
            results.warn(
                "with unrestricted orbitals a singly excited singlet is run as its high-spin determinant, the triplet",
            );
        }
        if job.calculation.kind == Kind::NCentered
            && job.calculation.strategy == Strategy::Weights
            && results.first_ions() != [None; 2]
        {
            results.warn(
                "with a weight-independent functional of the ensemble density, the N-centered IP and EA are meaningless, \
                 off by tens of eV, and only their difference holds; use ghost_correction = true or scheme = \"state-averaged\"",
            );
        }
    }
}
