//! The ground state, whose orbitals give the names and the starting point for every other state.

use itertools::Itertools;
use ndarray::{Axis, concatenate};

use super::Context;
use super::ensemble::Solution;
use crate::energy::{Energy, Method};
use crate::error::Result;
use crate::job::{Job, OrbitalName};
use crate::linalg::{Matrix, position_of_greatest, transform};
use crate::scf::{Aim, Goal, Solver, SolverState};
use crate::states::{Configuration, Ensemble, Kind, Layout, State};
use crate::symmetry::{AdaptedOrbital, PointGroup};
use crate::system::System;

/// An empty orbital must lie this far below an occupied one before the other filling is tried.
const AUFBAU_MARGIN: f64 = 1e-3;
const MOST_FILLINGS: usize = 4;

#[derive(Clone)]
pub struct Reference {
    /// For each channel. The β orbitals are ordered to match the α ones.
    pub orbitals: Vec<Matrix>,
    /// Of the first channel.
    pub described: Vec<AdaptedOrbital>,
    pub ground: State,
    /// Before convergence: the operator whose eigenvectors were the first orbitals.
    pub operator: Option<Matrix>,
}

impl Reference {
    /// The aufbau filling of the system's first orbitals.
    pub fn guess(system: &dyn System, job: &Job, method: &Method) -> Self {
        let one_body = system.one_body();
        let operator = system.guess();
        let (orbitals, described) = one_body.symmetry.canonical(&operator, &one_body.orthonormal);
        let filled = Self::filled(
            vec![orbitals; 1 + usize::from(method.unrestricted)],
            described,
            job.calculation.system.spins(),
        );
        Self { operator: system.molecular().is_some().then_some(operator), ..filled }
    }

    pub fn filled(
        orbitals: Vec<Matrix>,
        described: Vec<AdaptedOrbital>,
        spins: [usize; 2],
    ) -> Self {
        let filling = |electrons: usize, at: usize| {
            let AdaptedOrbital { partner, degeneracy, .. } = described[at];
            electrons.saturating_sub(at - partner).min(degeneracy) as f64 / degeneracy as f64
        };
        let ground = ground_state(
            &(0..described.len())
                .map(|at| spins.map(|electrons| filling(electrons, at)))
                .collect_vec(),
        );
        Self { orbitals, described, ground, operator: None }
    }

    /// Refuses what cannot work whatever the orbitals turn out to be, before they are computed.
    pub fn check_names(
        job: &Job,
        method: &Method,
        group: &PointGroup,
        orbitals: usize,
    ) -> Result<()> {
        let irreps =
            (0..group.irreps.len()).map(|irrep| group.orbital_label(irrep, 1)).collect_vec();
        let stem =
            |label: &str| label.trim_start_matches(|first: char| first.is_ascii_digit()).to_owned();
        for state in &job.calculation.states {
            let labels = state.from.iter().chain(&state.to).filter_map(|name| {
                if let OrbitalName::Label(label) = name { Some(label) } else { None }
            });
            if let Some(label) =
                labels.clone().find(|label| irreps.iter().all(|known| stem(known) != stem(label)))
            {
                let known = irreps.iter().map(|known| stem(known)).unique().join(", ");
                return Err(state.location.error(format!(
                    "there is no orbital {label:?} in {}, which has {known}",
                    group.name
                )));
            }
            if labels.count() == 0 && group.irreps.iter().all(|irrep| irrep.dimension() == 1) {
                let plain = AdaptedOrbital { energy: 0.0, irrep: None, partner: 0, degeneracy: 1 };
                Self::filled(Vec::new(), vec![plain; orbitals], job.calculation.system.spins())
                    .state(state, None, job, method)?;
            }
        }
        Ok(())
    }

    /// Converges the ground state. If its orbitals then break the aufbau order, other fillings are tried, and the
    /// lowest energy wins.
    pub fn converge<'a>(
        self,
        context: &mut Context,
        system: &'a dyn System,
        method: &Method,
        goal: Goal,
        name: &str,
    ) -> Result<(Self, Solution<'a>)> {
        let mut best: Option<(Self, Solution<'a>)> = None;
        let mut start = self;
        for attempt in 1..=MOST_FILLINGS {
            let name =
                if attempt == 1 { name.into() } else { format!("{name}, filling {attempt}") };
            let energy = Energy::new(
                system,
                method,
                &Ensemble { kind: Kind::Gok, states: vec![start.ground.clone()] },
            );
            let state = SolverState::new(
                energy.layout.arrange(&start.orbitals),
                start.partner_pairs(&energy.layout),
            );
            let mut solver = Solver::new(&energy, &name, Aim::Lowest, state, context.observer);
            if let Some(operator) = &start.operator {
                solver = solver.with_operator(operator);
            }
            match context.converge(&mut solver, goal) {
                Err(error) if error.kind() == crate::ErrorKind::Convergence && best.is_some() => {
                    break;
                }
                outcome => outcome?,
            }
            if context.job.calculation.states.is_empty() {
                solver = super::ensemble::stabilise(context, solver, goal)?;
            }
            let solution = Solution::finish(solver, goal);
            if best.as_ref().is_some_and(|(_, known)| known.total() < solution.total() + 1e-7) {
                break;
            }
            let (reference, refilled) = Self::of(&solution, context.job.calculation.system.spins());
            best = Some((reference, solution));
            let Some(refilled) = refilled else { break };
            context
                .observer
                .log("an empty orbital lies below an occupied one; trying the other filling");
            start = refilled;
        }
        Ok(best.expect("the first filling either converges or ends the run"))
    }

    /// The reference of a converged ground state, and its aufbau filling if that is another.
    fn of(solution: &Solution, spins: [usize; 2]) -> (Self, Option<Self>) {
        let mut channels = (0..solution.energy.layout.channels)
            .map(|channel| Channel::of(solution, channel))
            .collect_vec();
        let misordered = channels.iter().any(Channel::breaks_aufbau);
        let refilled = misordered.then(|| {
            let sorted = channels.iter().map(Channel::by_energy).collect_vec();
            Self::filled(
                sorted.iter().map(|channel| channel.orbitals.clone()).collect(),
                sorted[0].described.clone(),
                spins,
            )
        });
        if let [alpha, beta] = &mut channels[..] {
            *beta = beta.matching(alpha, &solution.energy.system.one_body().overlap);
            alpha
                .fillings
                .iter_mut()
                .zip(&beta.fillings)
                .for_each(|(alpha, beta)| alpha[1] = beta[1]);
        }
        let (ground, described) =
            (ground_state(&channels[0].fillings), channels[0].described.clone());
        (
            Self {
                orbitals: channels.into_iter().map(|channel| channel.orbitals).collect(),
                described,
                ground,
                operator: None,
            },
            refilled,
        )
    }

    /// All orbitals of the shell that this one is in.
    pub fn shell(&self, orbital: usize) -> std::ops::Range<usize> {
        let first = orbital - self.described[orbital].partner;
        first..first + self.described[orbital].degeneracy
    }

    /// The pairs of frontier columns that are partners in one shell.
    pub fn partner_pairs(&self, layout: &Layout) -> Vec<[usize; 2]> {
        let shell =
            |column: usize| (layout.sources[column].0, self.shell(layout.sources[column].1));
        layout
            .frontier()
            .tuple_combinations()
            .filter(|&(p, q)| shell(p) == shell(q))
            .map(<[usize; 2]>::from)
            .collect()
    }
}

/// The canonical orbitals of one channel, with the mean α and β occupation of each.
struct Channel {
    orbitals: Matrix,
    described: Vec<AdaptedOrbital>,
    fillings: Vec<[f64; 2]>,
}

impl Channel {
    /// Fullest first, and by energy within each filling.
    fn of(solution: &Solution, channel: usize) -> Self {
        let (layout, ground) = (&solution.energy.layout, &solution.energy.ensemble.states[0]);
        let filling = |column: usize| {
            let count = |spin: usize| {
                ground
                    .configurations
                    .iter()
                    .filter(|each| usize::from(each.0[layout.sources[column].1]) > spin)
                    .count()
            };
            [0, 1].map(|spin| if layout.channels == 1 || spin == channel { count(spin) } else { 0 })
        };
        let mut result = Self {
            orbitals: Matrix::zeros((solution.orbitals.nrows(), 0)),
            described: Vec::new(),
            fillings: Vec::new(),
        };
        for (counts, columns) in layout
            .columns(channel)
            .into_iter()
            .into_group_map_by(|&column| filling(column))
            .into_iter()
            .sorted()
            .rev()
        {
            let mut block = (
                solution.orbitals.select(Axis(1), &columns),
                columns.iter().map(|&column| solution.described[column].clone()).collect_vec(),
            );
            if columns.iter().any(|column| layout.frontier().contains(column)) {
                block = solution
                    .energy
                    .system
                    .one_body()
                    .symmetry
                    .canonical(&solution.fock[channel], &block.0);
            }
            result.orbitals = concatenate![Axis(1), result.orbitals, block.0];
            result.described.extend(block.1);
            result.fillings.extend(
                columns
                    .iter()
                    .map(|_| counts.map(|count| count as f64 / ground.configurations.len() as f64)),
            );
        }
        result
    }

    fn breaks_aufbau(&self) -> bool {
        let blocks = (0..self.fillings.len()).chunk_by(|&at| self.fillings[at]);
        let ranges = blocks.into_iter().filter_map(|(_, block)| {
            block.map(|at| self.described[at].energy).minmax().into_option()
        });
        ranges.tuple_windows().any(|(fuller, emptier)| emptier.0 < fuller.1 - AUFBAU_MARGIN)
    }

    fn select(&self, order: &[usize]) -> Self {
        let (described, fillings) =
            order.iter().map(|&at| (self.described[at].clone(), self.fillings[at])).unzip();
        Self { orbitals: self.orbitals.select(Axis(1), order), described, fillings }
    }

    fn by_energy(&self) -> Self {
        self.select(
            &(0..self.fillings.len())
                .sorted_by(|&a, &b| self.described[a].energy.total_cmp(&self.described[b].energy))
                .collect_vec(),
        )
    }

    /// These β orbitals, each in the place of the α orbital that it overlaps most and that is at least as full.
    fn matching(&self, alpha: &Channel, overlap: &Matrix) -> Self {
        let count = self.fillings.len();
        let overlaps = transform(overlap, &concatenate![Axis(1), alpha.orbitals, self.orbitals]);
        let (mut free, mut order) = ((0..count).collect_vec(), vec![0; count]);
        for beta in 0..count {
            let score = |&place: &usize| {
                overlaps[[place, count + beta]].abs()
                    + f64::from(u8::from(alpha.fillings[place][0] >= self.fillings[beta][1]))
            };
            order[free.remove(position_of_greatest(free.iter().map(score)))] = beta;
        }
        self.select(&order)
    }
}

/// The equal mixture of the high-spin configurations that have these mean α and β occupations.
fn ground_state(fillings: &[[f64; 2]]) -> State {
    let mut configurations = vec![Configuration(Vec::new())];
    for run in fillings.chunk_by(|a, b| a == b) {
        let [alpha, beta] = run[0].map(|filling| (filling * run.len() as f64).round() as usize);
        let with_beta = |alphas: Vec<usize>| {
            let occupation = |betas: Vec<usize>| {
                (0..run.len())
                    .map(|at| u8::from(alphas.contains(&at)) + u8::from(betas.contains(&at)))
                    .collect_vec()
            };
            alphas.iter().copied().combinations(beta).map(occupation).collect_vec()
        };
        let options = (0..run.len()).combinations(alpha).flat_map(with_beta).collect_vec();
        configurations = itertools::iproduct!(&configurations, &options)
            .map(|(start, next)| Configuration([&start.0[..], next].concat()))
            .collect();
    }
    let multiplicity = configurations[0].open_shells().len() + 1;
    State { label: "ground".into(), weight: 1.0, multiplicity, configurations, ..State::default() }
}
