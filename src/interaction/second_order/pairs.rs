//! The ground state's pair correlation, with the opposite-spin amplitudes
//! t_iajb = −(ia|jb)/(Δ_ia + Δ_jb).

use ndarray::{Axis, concatenate, s};

use super::laplace::Node;
use super::screening::screening;
use super::singles::coulomb;
use super::space::Space;
use crate::integrals::PairFactors;
use crate::linalg::single::{self, add_widened, reshaped};
use crate::linalg::{Matrix, Vector, accumulate, add_each, plus_transpose, ranks};

/// About as many pairs ia are worked on at a time.
pub const PAIRS_AT_ONCE: usize = 4096;

/// The amplitudes between the pairs ia of one spin and the pairs jb of the other.
#[derive(Clone, Copy)]
pub struct Amplitudes<'a> {
    pub own: &'a [Node],
    pub spectators: &'a [Node],
    /// The least Δ_ia + Δ_jb.
    pub least_denominator: f64,
}

/// The correlation energy of the orbitals of one spin. Both are symmetrised.
pub struct PairEnergies {
    /// X_ab = Σ t_jamc (jb|mc).
    pub particles: Matrix,
    /// Y_ij = Σ t_ibmc (jb|mc). Its trace is the pair energy.
    pub holes: Matrix,
}

impl Amplitudes<'_> {
    /// The own node and the spectators' at each time, with its weight.
    fn weighted(&self) -> impl Iterator<Item = (&Node, &Node, f64)> {
        let both = self.own.iter().zip(self.spectators);
        both.map(|(own, spectators)| (own, spectators, own.state_weight(self.least_denominator)))
    }

    pub fn energies(&self, factors: &PairFactors) -> PairEnergies {
        let (_, holes, particles) = factors.hole_particle.dim();
        let roots: Vec<_> = self.spectators.iter().map(|node| node.root.view()).collect();
        let roots = concatenate(Axis(0), &roots).expect("all have a column for each factor");
        let zeros = || vec![Matrix::zeros((particles, particles)), Matrix::zeros((holes, holes))];
        let mut sums = zeros();
        let at_once = PAIRS_AT_ONCE.div_ceil(particles);
        for first in (0..holes).step_by(at_once) {
            // Γ^Q_ia = Σ_jb t_iajb B^Q_jb.
            let some = first..holes.min(first + at_once);
            let columns = some.start * particles..some.end * particles;
            let pairs = factors.excitations().slice_move(s![.., columns.clone()]);
            let mut half = ranks::summed(single::product(&roots, &pairs));
            let mut rest = half.view_mut();
            for (node, spectators, weight) in self.weighted() {
                let mut own;
                (own, rest) = rest.split_at(Axis(0), spectators.rank());
                own *= &(node.decay.slice(s![columns.clone()]).pow2() * -weight as f32);
            }
            let contracted = single::product(&roots.t(), &half);
            let contracted = reshaped(contracted, (factors.count(), some.len(), particles));

            let add_task = |sums: &mut Vec<Matrix>, task: usize| {
                if let Some(i) = some.clone().nth(task) {
                    let own = contracted.index_axis(Axis(1), task);
                    let term = own.t().dot(&factors.hole_particle.index_axis(Axis(1), i));
                    add_widened(&mut sums[0], 1.0, &term);
                } else {
                    let own = contracted.index_axis(Axis(0), task - some.len());
                    let all = factors.hole_particle.index_axis(Axis(0), task - some.len());
                    add_widened(
                        &mut sums[1].slice_mut(s![some.clone(), ..]),
                        1.0,
                        &own.dot(&all.t()),
                    );
                }
            };
            sums =
                add_each(sums, accumulate(some.len() + factors.count(), zeros, add_task, add_each));
        }
        ranks::sum(&mut sums);
        let [particles, holes] = [0, 1].map(|at| plus_transpose(&sums[at]) * 0.5);
        PairEnergies { particles, holes }
    }

    /// Σ_jb t_iajb x_jb.
    pub fn contract(&self, factors: &PairFactors, amplitudes: &Matrix) -> Matrix {
        let squared = |node: &Node| -> Vector { node.decay.mapv(|value| f64::from(value).powi(2)) };
        let mut sums = Matrix::zeros(amplitudes.dim());
        for (own, spectators, weight) in self.weighted() {
            let images = coulomb(factors, &(amplitudes * &squared(spectators)));
            sums.scaled_add(-weight, &(images * &squared(own)));
        }
        sums
    }
}

/// Those of a closed shell, whose two spins are alike.
pub struct GroundPairs {
    pub nodes: Vec<Node>,
    pub energies: PairEnergies,
    least_denominator: f64,
}

impl GroundPairs {
    pub fn new(space: &Space, factors: &PairFactors, negligible_row: f64) -> Self {
        let screening = screening(space, factors, std::slice::from_ref(&space.gaps));
        let nodes = Node::all(&space.gaps, factors, screening.as_ref(), negligible_row);
        let least_denominator = 2.0 * space.least_gap();
        let amplitudes = Amplitudes { own: &nodes, spectators: &nodes, least_denominator };
        Self { energies: amplitudes.energies(factors), nodes, least_denominator }
    }

    pub fn amplitudes(&self) -> Amplitudes<'_> {
        let least_denominator = self.least_denominator;
        Amplitudes { own: &self.nodes, spectators: &self.nodes, least_denominator }
    }

    pub fn rough_nodes(&self) -> Vec<Node> {
        self.nodes.iter().map(Node::rough).collect()
    }
}
