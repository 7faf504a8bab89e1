//! The spin-pure ways to have a hole, a particle, both or neither beside the open shells.

use itertools::{Itertools, iproduct};
use ndarray::Axis;

use super::fock_space::Ladder::{Create, Remove};
use super::fock_space::{FockSpace, Strings, act};
use crate::linalg::{Matrix, eigh, transform};

/// The projections' overlaps are simple fractions, so a smaller eigenvalue is zero.
const LEAST_PROJECTION: f64 = 1e-6;

/// One single excitation of one ground determinant.
#[derive(Clone, Copy)]
pub struct Slot {
    pub determinant: usize,
    /// Its place among the `spin_changes`.
    pub change: usize,
    /// An open orbital; None for any closed one, and for any empty one.
    pub hole: Option<usize>,
    pub particle: Option<usize>,
}

/// The spins of hole and particle. A spin below the ground state's needs a flip.
pub fn spin_changes(flips: bool) -> &'static [[usize; 2]] {
    if flips { &[[0, 1]] } else { &[[0, 0], [1, 1]] }
}

/// The orthonormal functions of one spin that the slots of one class project on.
pub struct Channels {
    /// Whether a closed orbital has lost an electron, and whether an empty one has got one.
    pub has_hole: bool,
    pub has_particle: bool,
    pub slots: Vec<Slot>,
    /// Λ, with a row for each slot and orthonormal columns.
    pub lift: Matrix,
    /// ⟨slot|channel⟩.
    pub overlaps: Matrix,
    pub space: FockSpace,
    /// As columns over that space.
    functions: Matrix,
    excitations: Matrix,
}

impl Channels {
    /// `ground` has each determinant's electrons in the open orbitals. None if there is no channel.
    pub fn new(
        ground: &[&[u8]],
        (multiplicity, flips): (usize, bool),
        [has_hole, has_particle]: [bool; 2],
    ) -> Option<Self> {
        let open = ground[0].len();
        let ground = ground.iter().map(|filling| (strings(filling), 1.0)).collect_vec();
        let choices = |is_outside: bool| match is_outside {
            true => vec![None],
            false => (0..open).map(Some).collect_vec(),
        };
        let mut slots = Vec::new();
        let mut excited = Vec::new();
        for (determinant, (change, &[from, to]), hole, particle) in iproduct!(
            0..ground.len(),
            spin_changes(flips).iter().enumerate(),
            choices(has_hole),
            choices(has_particle)
        ) {
            let removal = Remove(hole.map_or(0, |t| t + 1), from);
            let creation = Create(particle.unwrap_or(open) + 1, to);
            let start = ground[determinant].0;
            let image = act(&[creation, removal], start).filter(|(image, _)| *image != start);
            slots.extend(image.map(|_| Slot { determinant, change, hole, particle }));
            excited.extend(image);
        }

        let space = FockSpace::like(excited.first()?.0, open + 2);
        let excitations = space.columns(&excited);
        let wanted = (multiplicity.pow(2) - 1) as f64 / 4.0;
        let pure = eigh(&space.spin_squared()).select(|value| (value - wanted).abs() < 0.1).vectors;
        let mut projected = pure.dot(&pure.t()).dot(&excitations);
        let ground = space.columns(&ground);
        projected -= &ground.dot(&ground.t()).dot(&projected);

        // Löwdin's orthogonalisation keeps each function as near to its excitations as it can be.
        let kept = eigh(&projected.t().dot(&projected)).select(|value| value > LEAST_PROJECTION);
        let lengths = kept.values.sqrt();
        (!lengths.is_empty()).then(|| Self {
            has_hole,
            has_particle,
            slots,
            functions: projected.dot(&kept.vectors) / &lengths,
            overlaps: &kept.vectors * &lengths,
            lift: kept.vectors,
            space,
            excitations,
        })
    }

    pub fn count(&self) -> usize {
        self.lift.len_of(Axis(1))
    }

    /// An operator between the channels.
    pub fn exact(&self, operator: &Matrix) -> Matrix {
        transform(operator, &self.functions)
    }

    /// That less what Λ makes of the operator's matrices between each determinant's excitations.
    pub fn missed(&self, operator: &Matrix) -> Matrix {
        let mut within = transform(operator, &self.excitations);
        for ((row, column), element) in within.indexed_iter_mut() {
            if self.slots[row].determinant != self.slots[column].determinant {
                *element = 0.0;
            }
        }
        self.exact(operator) - transform(&within, &self.lift)
    }
}

/// The high-spin determinant, over a filled closed orbital.
fn strings(filling: &[u8]) -> Strings {
    [0, 1].map(|spin| {
        let filled = filling.iter().positions(|&electrons| electrons > spin);
        filled.fold(1, |string, open| string | 2 << open)
    })
}
