//! Starting from the orbitals of another calculation, by projection into this one's basis.

use itertools::Itertools;
use ndarray::{Axis, concatenate, s};

use super::reference::Reference;
use super::wavefunction::{Guess, Owner};
use crate::basis::Basis;
use crate::geometry::best_rotation;
use crate::integrals::cross_overlap;
use crate::linalg::{Matrix, eigh, inverse_square_root, product, transform};
use crate::molecule::Atom;
use crate::states::Ensemble;
use crate::symmetry::{AdaptedOrbital, shell_rotations};
use crate::system::{System, SystemInput};

/// An occupied orbital must keep this much of its norm in the new basis.
const LEAST_NORM: f64 = 0.3;
/// Two orbitals with a larger squared overlap are the same one.
const SAME_ORBITAL: f64 = 0.5;

/// The occupations of a ground state's orbitals, and those among them that the states name.
struct Roles<'a> {
    occupations: &'a [f64],
    frontier: &'a [usize],
}

impl Guess {
    /// `reference` with the old ground state's occupied orbitals, if they survive the projection.
    pub fn ground(
        &self,
        system: &dyn System,
        reference: &Reference,
        spins: [usize; 2],
    ) -> Option<Reference> {
        let occupations = &self.wavefunction.occupations;
        let fuller = |a: &usize, b: &usize| occupations[*b].total_cmp(&occupations[*a]);
        let order = occupations.iter().positions(|&own| own > 0.0).sorted_by(fuller).collect_vec();
        let open = occupations.iter().filter(|&&own| own > 0.0 && own < 2.0).count();
        let was_mixture = open + 1 > self.system.multiplicity();

        // Fuller orbitals go first, so that those of different occupation do not mix.
        let stages = match &reference.ground.configurations[..] {
            [only] if !was_mixture => vec![only.occupied(1), only.open_shells()],
            _ if self.system.spins() == spins => {
                let alike = (0..order.len()).chunk_by(|&place| occupations[order[place]]);
                alike.into_iter().map(|(_, places)| places.collect()).collect()
            }
            _ => return None,
        };
        let channel = |old: &Matrix| {
            let empty = (0..old.ncols()).filter(|column| !order.contains(column));
            let columns = order.iter().copied().chain(empty).collect_vec();
            adopt(system, &pick(old, &columns)?, &stages)
        };
        let old = self.components(Owner::Ground, system, reference.orbitals.len())?;
        let orbitals = old.iter().map(channel).collect::<Option<_>>()?;
        let projected = Reference { orbitals, ..reference.clone() };
        if was_mixture || reference.ground.configurations.len() > 1 {
            return projected.with_aligned_shells(system, &stages, spins);
        }
        Some(projected)
    }

    /// All orbitals of this system, with the guess's core and active ones first.
    pub fn with_active(&self, system: &dyn System, core: usize, active: usize) -> Option<Matrix> {
        let old =
            self.components(Owner::Ground, system, 1).filter(|_| self.has_active(core, active))?;
        let stages = [(0..core).collect(), (core..core + active).collect()];
        adopt(system, &old[0], &stages)
    }

    /// The orbitals of `owner` in the order of this ground state's, as a start for `ensemble`.
    /// Unless the states are followed, their names must still mean the same orbitals.
    pub fn excited(
        &self,
        owner: Owner,
        system: &dyn System,
        reference: &Reference,
        ensemble: &Ensemble,
        follows: bool,
    ) -> Option<Vec<Matrix>> {
        let named = self.named()?.into_iter().filter(|name| name.owner == owner);
        let old_frontier = named.flat_map(|name| name.shell).unique().collect_vec();
        let states = ensemble.states.iter();
        let frontier = states.flat_map(|state| state.holes.iter().chain(&state.particles));
        let frontier = frontier.copied().unique().collect_vec();
        if !follows {
            let overlaps = self.squared_overlaps(Owner::Ground, system, reference)?;
            let is_same = |(&old, &new): (&usize, &usize)| {
                let shares = reference.shell(new).filter_map(|each| overlaps.get([each, old]));
                shares.sum::<f64>() > SAME_ORBITAL
            };
            if !old_frontier.iter().zip(&frontier).all(is_same) {
                return None;
            }
        }

        let occupations = reference.occupations();
        let before = Roles { occupations: &self.wavefunction.occupations, frontier: &old_frontier };
        let now = Roles { occupations: &occupations, frontier: &frontier };
        let is_core = |at: &usize| occupations[*at] > 0.0 && !frontier.contains(at);
        let stages = [(0..occupations.len()).filter(is_core).collect(), frontier.clone()];
        let channel = |(old, own): (&Matrix, &Matrix)| {
            let arranged = rearrange(old, &before, &components_of(system, own), &now)?;
            adopt(system, &arranged, &stages)
        };
        let old = self.components(owner, system, reference.orbitals.len())?;
        old.iter().zip(&reference.orbitals).map(channel).collect()
    }

    /// ⟨reference orbital|stored orbital⟩², as a mean over the channels.
    pub(super) fn squared_overlaps(
        &self,
        owner: Owner,
        system: &dyn System,
        reference: &Reference,
    ) -> Option<Matrix> {
        let old = self.components(owner, system, reference.orbitals.len())?;
        let channels = old.iter().zip(&reference.orbitals);
        let squares =
            channels.map(|(old, own)| product(&components_of(system, own).t(), old).pow2());
        Some(squares.reduce(|sum, next| sum + next)? / old.len() as f64)
    }

    /// Stored coefficients, once the old functions sit on `atoms` and have turned with them.
    pub(super) fn carried(&self, owner: Owner, channel: usize, atoms: &[Atom]) -> Option<Matrix> {
        let channels = self.wavefunction.orbitals(owner);
        let stored = channels.get(channel).or(channels.first())?;
        if stored.nrows() != self.system.size() {
            return None;
        }
        let mut orbitals = stored.clone();
        if let SystemInput::Molecule(old) = &self.system
            && old.molecule.atoms != atoms
        {
            let basis = Basis::new(&old.molecule.atoms, &old.basis, old.cartesian);
            let rotations = shell_rotations(&basis)(&best_rotation(&old.molecule.atoms, atoms));
            for shell in &basis.shells {
                let rotation = &rotations[shell.momentum];
                for first in shell.functions.clone().step_by(rotation.nrows()) {
                    let mut block = orbitals.slice_mut(s![first..first + rotation.nrows(), ..]);
                    let turned = rotation.dot(&block);
                    block.assign(&turned);
                }
            }
        }
        Some(orbitals)
    }

    /// Xᵀ S C: stored orbitals in the system's orthonormal basis X, for so many channels.
    fn components(
        &self,
        owner: Owner,
        system: &dyn System,
        channels: usize,
    ) -> Option<Vec<Matrix>> {
        let one_body = system.one_body();
        let atoms = system.molecular().map_or(&[][..], |molecule| molecule.atoms());
        let overlap = match (&self.system, system.molecular()) {
            (SystemInput::Molecule(old), Some(new))
                if old.basis != new.input.basis || old.cartesian != new.input.cartesian =>
            {
                cross_overlap(&new.basis, &Basis::new(atoms, &old.basis, old.cartesian))
            }
            _ => one_body.overlap.clone(),
        };
        let project = |channel: usize| {
            let orbitals = self.carried(owner, channel, atoms)?;
            if orbitals.nrows() != overlap.ncols() {
                return None;
            }
            let mut components = product(&one_body.orthonormal.t(), &product(&overlap, &orbitals));
            // Moving diffuse functions can inflate an orbital many times over.
            for mut column in components.columns_mut() {
                column /= column.dot(&column).sqrt().max(1.0);
            }
            Some(components)
        };
        (0..channels).map(project).collect()
    }
}

impl Reference {
    /// Finds the degenerate shells within each block of columns, aligns them to this system's axes,
    /// and fills them in order. None if the blocks break a symmetry that this reference keeps.
    fn with_aligned_shells(
        self,
        system: &dyn System,
        blocks: &[Vec<usize>],
        spins: [usize; 2],
    ) -> Option<Self> {
        let symmetry = &system.one_body().symmetry;
        let operator = self.operator.clone().unwrap_or_else(|| system.guess());
        let empty = (blocks.concat().len()..self.described.len()).collect_vec();
        let align = |orbitals: &Matrix| {
            let mut aligned = Matrix::zeros((orbitals.nrows(), 0));
            let mut described = Vec::new();
            for block in blocks.iter().chain([&empty]).filter(|block| !block.is_empty()) {
                let (columns, shells) =
                    symmetry.canonical(&operator, &orbitals.select(Axis(1), block));
                aligned = concatenate![Axis(1), aligned, columns];
                described.extend(shells);
            }
            (aligned, described)
        };
        let (orbitals, mut described): (Vec<_>, Vec<_>) = self.orbitals.iter().map(align).unzip();
        let described = described.swap_remove(0);

        let is_whole = |own: &AdaptedOrbital| match &symmetry.group {
            Some(group) => {
                own.irrep.is_some_and(|irrep| group.irreps[irrep].dimension() == own.degeneracy)
            }
            None => true,
        };
        let keeps_symmetry = described.iter().all(is_whole);
        keeps_symmetry
            .then(|| Self { operator: self.operator, ..Self::aufbau(orbitals, described, spins) })
    }

    /// Whether two references fill the same orbitals, up to small rotations.
    pub fn fills_like(&self, other: &Self, system: &dyn System, spins: [usize; 2]) -> bool {
        spins.into_iter().enumerate().all(|(spin, electrons)| {
            let [own, other] = [self, other].map(|reference| {
                let channel = &reference.orbitals[spin % reference.orbitals.len()];
                components_of(system, &channel.slice(s![.., ..electrons]).to_owned())
            });
            // The eigenvalues are the squared overlaps of the corresponding orbitals.
            let overlap = own.t().dot(&other);
            eigh(&overlap.t().dot(&overlap)).values.iter().all(|&value| value > SAME_ORBITAL)
        })
    }
}

/// Xᵀ S C of the system's own orbitals.
fn components_of(system: &dyn System, orbitals: &Matrix) -> Matrix {
    let one_body = system.one_body();
    product(&one_body.orthonormal.t(), &product(&one_body.overlap, orbitals))
}

impl Roles<'_> {
    /// The orbitals with this occupation: the frontier ones, and the others.
    fn with_occupation(&self, occupation: f64) -> (Vec<usize>, Vec<usize>) {
        let alike = self.occupations.iter().positions(|&own| own == occupation);
        alike.partition(|orbital| self.frontier.contains(orbital))
    }
}

/// None if a column is missing.
fn pick(orbitals: &Matrix, columns: &[usize]) -> Option<Matrix> {
    let present = columns.iter().all(|&column| column < orbitals.ncols());
    present.then(|| orbitals.select(Axis(1), columns))
}

/// The old orbitals in the places of `own`. Each new frontier orbital is projected on the old ones
/// of its occupation, which also aligns the partners of a degenerate shell.
fn rearrange(old: &Matrix, before: &Roles, own: &Matrix, now: &Roles) -> Option<Matrix> {
    let mut arranged = Matrix::zeros(own.raw_dim());
    for &occupation in now.occupations.iter().dedup() {
        let (old_frontier, old_rest) = before.with_occupation(occupation);
        let (frontier, rest) = now.with_occupation(occupation);
        if old_frontier.len() != frontier.len() {
            return None;
        }
        let span = pick(old, &old_frontier)?;
        for orbital in frontier {
            let projected = span.dot(&span.t().dot(&own.column(orbital)));
            arranged.column_mut(orbital).assign(&projected);
        }
        if occupation > 0.0 {
            for (source, orbital) in pick(old, &old_rest)?.columns().into_iter().zip(rest) {
                arranged.column_mut(orbital).assign(&source);
            }
        }
    }
    Some(arranged)
}

/// Orbitals with the columns of each stage taken from `old`. The other columns span the rest.
fn adopt(system: &dyn System, old: &Matrix, stages: &[Vec<usize>]) -> Option<Matrix> {
    let mut taken = Matrix::zeros((old.nrows(), 0));
    for stage in stages {
        // V ← (1 − T Tᵀ) V against the earlier stages T, and then V (Vᵀ V)^(−1/2).
        let mut vectors = pick(old, stage)?;
        vectors -= &taken.dot(&taken.t().dot(&vectors));
        let overlap = vectors.t().dot(&vectors);
        if !eigh(&overlap).values.iter().all(|&value| value > LEAST_NORM * LEAST_NORM) {
            return None;
        }
        taken = concatenate![Axis(1), taken, vectors.dot(&inverse_square_root(&overlap))];
    }
    // The projector T Tᵀ has the eigenvalue 0 on the rest, and 1 elsewhere.
    let rest = eigh(&taken.dot(&taken.t())).select(|value| value < 0.5).vectors;
    // Rounding alone would choose its basis, and with that when an SCF counts as converged.
    let one_body = system.one_body();
    let levels = eigh(&transform(&one_body.hamiltonian, &product(&one_body.orthonormal, &rest)));
    let rest = product(&rest, &levels.vectors);
    let places = stages.concat().into_iter().chain(0..old.nrows()).unique().collect_vec();
    let order = (0..places.len()).sorted_by_key(|&column| places[column]).collect_vec();
    let components = concatenate![Axis(1), taken, rest].select(Axis(1), &order);
    Some(product(&one_body.orthonormal, &components))
}
