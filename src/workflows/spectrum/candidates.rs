//! The configurations to converge, one for each low root of the small configuration interaction.

use itertools::Itertools;
use ndarray::ArrayView1;

use super::space::{Kind, Space};
use crate::linalg::{eigh, largest, position_of_greatest};

/// Below this weight of its leading configuration, a state is flagged. It is the customary bound on C₀².
const SINGLE_CONFIGURATION: f64 = 0.9;
/// A root gets no candidate if no free configuration has this much of it.
const LEAST_WEIGHT: f64 = 0.15;

#[derive(Debug, Clone)]
pub struct Candidate {
    pub kind: Kind,
    /// The first orbitals of the two shells. The particle is one of the hole's improved virtuals.
    pub hole: usize,
    pub particle: usize,
    /// The weight of the root's leading configuration; for a single, in natural transition orbitals.
    pub leading_weight: f64,
    /// Of the excitation energy. It serves only to rank.
    pub estimate: f64,
    /// For a state of several configurations, how far the root lies above the candidate's own.
    pub mixing: Option<f64>,
}

/// The lowest roots of a kind, each with the heaviest pair of shells that no lower root has taken.
pub fn ranked(space: &Space, kind: Kind, count: usize) -> Vec<Candidate> {
    let mut found: Vec<Candidate> = Vec::new();
    if count == 0 {
        return found;
    }
    let matrix = space.matrix(kind);
    let eigen = eigh(&matrix);
    let unscreened =
        (kind == Kind::Singlet).then(|| eigh(&(&matrix + &space.screened_coupling())).vectors);
    for (root, &estimate) in eigen.vectors.columns().into_iter().zip(&eigen.values) {
        let within = |shells: [usize; 2]| space.shells.iter().positions(move |own| *own == shells);
        let weight = |shells: [usize; 2]| within(shells).map(|row| root[row].powi(2)).sum::<f64>();
        let taken =
            |shells: &[usize; 2]| found.iter().any(|known| [known.hole, known.particle] == *shells);
        let free =
            space.shells.iter().copied().unique().filter(|shells| !taken(shells)).collect_vec();
        let heaviest = free.get(position_of_greatest(free.iter().copied().map(weight)));
        let Some(&[hole, particle]) = heaviest.filter(|&&shells| weight(shells) > LEAST_WEIGHT)
        else {
            continue;
        };
        let (leading_weight, alone) = if kind == Kind::Double {
            let diagonal = within([hole, particle]).map(|row| matrix[[row, row]]);
            (weight([hole, particle]), diagonal.fold(f64::INFINITY, f64::min))
        } else {
            natural_configuration(space, kind, root, hole)
        };
        let leading_weight = unscreened.iter().fold(leading_weight, |weight, roots| {
            let same = roots
                .column(position_of_greatest(root.dot(roots).iter().map(|overlap| overlap.abs())));
            weight.min(largest(&eigh(&space.hole_density(same)).values))
        });
        let mixing = (leading_weight < SINGLE_CONFIGURATION).then_some(estimate - alone);
        found.push(Candidate { kind, hole, particle, leading_weight, estimate, mixing });
        if found.len() == count {
            break;
        }
    }
    found
}

/// The weight of a root's leading pair of natural transition orbitals, and the energy of the pair nearest to the hole.
fn natural_configuration(
    space: &Space,
    kind: Kind,
    root: ArrayView1<f64>,
    hole: usize,
) -> (f64, f64) {
    let natural = eigh(&space.hole_density(root));
    let shares = natural.vectors.row(hole - space.first_hole).into_iter().zip(&natural.values);
    let nearest =
        position_of_greatest(shares.map(|(coefficient, weight)| coefficient.powi(2) * weight));
    (largest(&natural.values), space.part(kind, root, natural.vectors.column(nearest)))
}
