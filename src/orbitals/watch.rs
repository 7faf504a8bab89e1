//! Whether the ground state and the named orbitals keep their character along a path.

use itertools::Itertools;
use ndarray::{Axis, s};

use super::wavefunction::{Guess, Named, Owner};
use crate::basis::Basis;
use crate::integrals::cross_overlap;
use crate::linalg::{Matrix, Vector, eigh, inverse_square_root, product};
use crate::molecule::Atom;
use crate::system::SystemInput;

/// Less overlap with the point before, or more of an orbital moved elsewhere, is a change.
const HALF: f64 = 0.5;
/// The same for the ground state, whose bonds keep more than this when a group turns by 90°.
const OTHER_GROUND: f64 = 0.2;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum OrbitalChange {
    /// Its squared overlap with itself at the point before.
    Jumped(f64),
    /// The share that has moved to other atoms or angular momenta, however slowly.
    Drifted(f64),
}

#[derive(Default)]
pub struct OrbitalWatch {
    /// The populations of each named orbital at the start, or at its last change.
    anchors: Vec<Vector>,
}

/// Löwdin's orthonormal basis at one geometry.
struct Lowdin<'a> {
    atoms: &'a [Atom],
    /// S^½.
    root: Matrix,
    /// For each function, the number of its pair of atom and angular momentum.
    kinds: Vec<usize>,
}

impl OrbitalWatch {
    /// Takes the next converged point, and gives each change with the place of its state.
    pub fn changes(&mut self, before: Option<&Guess>, now: &Guess) -> Vec<(usize, OrbitalChange)> {
        let mut changes = Vec::new();
        let lowdin = Lowdin::new(&now.system);
        let overlap = before.and_then(|before| lowdin.least_ground_overlap(before, now));
        if let Some(overlap) = overlap.filter(|&overlap| overlap < OTHER_GROUND) {
            changes.push((0, OrbitalChange::Jumped(overlap)));
        }

        let Some(named) = now.named() else { return changes };
        let named_before = before.and_then(Guess::named);
        for (index, name) in named.iter().enumerate() {
            let Some(shell) = lowdin.shell(now, name) else { break };
            let populations = lowdin.populations(&shell);
            let Some(anchor) = self.anchors.get_mut(index) else {
                self.anchors.push(populations);
                continue;
            };
            let old_name = named_before.as_ref().and_then(|named| named.get(index));
            let old = before.zip(old_name).and_then(|(before, name)| lowdin.shell(before, name));
            let overlap = old.map_or(1.0, |old| {
                old.t().dot(&shell).pow2().sum() / old.ncols().min(shell.ncols()) as f64
            });
            let moved = (&*anchor - &populations).abs().sum() / 2.0;
            let change = if overlap < HALF {
                OrbitalChange::Jumped(overlap)
            } else if moved > HALF {
                OrbitalChange::Drifted(moved)
            } else {
                continue;
            };
            *anchor = populations;
            changes.push((name.state, change));
        }
        changes
    }
}

impl<'a> Lowdin<'a> {
    fn new(system: &'a SystemInput) -> Self {
        let SystemInput::Molecule(input) = system else {
            let sites = system.size();
            return Self { atoms: &[], root: Matrix::eye(sites), kinds: (0..sites).collect() };
        };
        let atoms = &input.molecule.atoms;
        let basis = Basis::new(atoms, &input.basis, input.cartesian);
        let momenta = basis.highest_momentum() + 1;
        let mut kinds = Vec::new();
        for shell in &basis.shells {
            kinds.resize(shell.functions.end, shell.atom * momenta + shell.momentum);
        }
        let root = eigh(&cross_overlap(&basis, &basis)).function(|value| value.max(0.0).sqrt());
        Self { atoms, root, kinds }
    }

    /// A named orbital with its partners, carried to this geometry and normalised there.
    fn shell(&self, guess: &Guess, name: &Named) -> Option<Matrix> {
        let orbitals = guess.carried(name.owner, 0, self.atoms)?;
        if name.shell.end > orbitals.ncols() {
            return None;
        }
        let shell = product(&self.root, &orbitals.slice(s![.., name.shell.clone()]));
        Some(&shell / &shell.pow2().sum_axis(Axis(0)).sqrt())
    }

    /// The least squared overlap between the corresponding occupied orbitals of two ground states.
    fn least_ground_overlap(&self, before: &Guess, now: &Guess) -> Option<f64> {
        let span = |guess: &Guess, spin: usize| {
            let orbitals = guess.carried(Owner::Ground, spin, self.atoms)?;
            let occupations = guess.wavefunction.occupations.iter().take(orbitals.ncols());
            let occupied = occupations.positions(|&own| own > spin as f64).collect_vec();
            let span = product(&self.root, &orbitals.select(Axis(1), &occupied));
            Some(span.dot(&inverse_square_root(&span.t().dot(&span))))
        };
        let least = |spin: usize| {
            let (old, new) = span(before, spin).zip(span(now, spin))?;
            let overlap = old.t().dot(&new);
            // A shell that splits or forms is a change of degeneracy.
            overlap.is_square().then(|| eigh(&overlap.t().dot(&overlap)).values.first().copied())?
        };
        [0, 1].into_iter().filter_map(least).reduce(f64::min).map(|overlap| overlap.max(0.0))
    }

    /// By atom and angular momentum, which no rotation changes.
    fn populations(&self, shell: &Matrix) -> Vector {
        let mut populations = Vector::zeros(self.kinds.iter().max().map_or(0, |last| last + 1));
        for (&kind, row) in self.kinds.iter().zip(shell.rows()) {
            populations[kind] += row.dot(&row) / shell.ncols() as f64;
        }
        populations
    }
}
