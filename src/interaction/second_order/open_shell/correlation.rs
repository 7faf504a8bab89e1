//! The second order between states, as a sum over the ground state's determinants.
//!
//! ```text
//! U_iajb = V^α_iajb + V^β_jbia        G_kl = −Σ U^k U^l / (Δ^α_ia + Δ^β_jb − ω_k)
//! L_kl = Σ_σ [−x^σ · (x^σ X^σ + Y^σ x^σ) + p^σ · q^σ]
//! ```
//!
//! A flip belongs to neither spin. Its V² is the mean over the spins of the spectators, and the
//! rest is that of a triplet with x^α = −x^β.

use std::f64::consts::FRAC_1_SQRT_2;

use itertools::{Itertools, izip};
use ndarray::{Array1, s};

use super::configurations::Configurations;
use super::determinant::{Determinant, SpinPairs};
use super::shared::OpenShellMethod;
use crate::error::Result;
use crate::interaction::second_order::attraction::crossed;
use crate::interaction::second_order::correlation::Gain;
use crate::interaction::second_order::couplings::{dress, traces};
use crate::interaction::second_order::laplace::{Node, least_gap};
use crate::interaction::second_order::observer::{Observer, Tally};
use crate::interaction::second_order::singles::coulomb;
use crate::linalg::{Matrix, Vector, plus_transpose, product};

/// How much of G is summed.
#[derive(Clone, Copy, PartialEq)]
pub enum Sum {
    Rough,
    Full,
}

impl OpenShellMethod<'_> {
    /// L + T.
    pub(super) fn loss(&self, configurations: &Configurations, states: &Matrix) -> Matrix {
        let Self { space, factors, .. } = self;
        let changes = configurations.changes();
        let mut sum = Matrix::zeros([states.nrows(); 2]);
        for (determinant, pairs, all) in
            izip!(&self.determinants, &self.pairs, configurations.lift(states))
        {
            let of_change = |change: usize| all.slice(s![change..;changes.len(), ..]).to_owned();
            let x = (0..changes.len()).map(of_change).collect_vec();
            for (x, &[from, to]) in x.iter().zip(changes) {
                let [holes, particles] =
                    [&pairs.energies[from].holes, &pairs.energies[to].particles];
                sum -= &product(x, &space.on_both(x, holes, particles).t());
                sum += &determinant.missing_exchange([from, to]).between(space, x);
            }
            // p^σ = (mc|jb) (x^α + x^β)_jb − (mb|jc) x^σ_jb, and q^σ = t x of the other spin.
            let x = by_spin(configurations, &all);
            let charges = coulomb(factors, &(&x[0] + &x[1]));
            let whole = Array1::ones(factors.count());
            for spin in 0..2 {
                let p = &charges - crossed(factors, &whole, &space.stacked(&x[spin]));
                sum += &product(&p, &pairs.amplitudes(spin).contract(factors, &x[1 - spin]).t());
            }
        }
        plus_transpose(&sum) * 0.5
    }

    /// G, for states with these first-order energies.
    pub(super) fn gain(
        &self,
        configurations: &Configurations,
        sum: Sum,
        (states, energies): (&Matrix, &Vector),
        observer: &mut dyn Observer,
    ) -> Result<Gain> {
        let rank_of =
            |node: &Node| node.rank() - usize::from(sum == Sum::Rough) * node.first_rough_row();
        let ranks = self.pairs.iter().flat_map(|pairs| pairs.nodes.iter().flatten()).map(rank_of);
        let ranks = ranks.collect_vec();
        self.budget.admit_sum(energies.len(), &ranks)?;
        let passes = 1 + usize::from(configurations.flips);
        let mut tally =
            Tally::new(observer, configurations.multiplicity, passes * ranks.iter().sum::<usize>());

        let mut gain = Gain::zeros(energies.len());
        for (determinant, pairs, x) in
            izip!(&self.determinants, &self.pairs, configurations.lift(states))
        {
            let rough = (sum == Sum::Rough).then(|| {
                pairs.nodes.each_ref().map(|all| all.iter().map(Node::rough).collect_vec())
            });
            let nodes = rough.as_ref().unwrap_or(&pairs.nodes);
            if configurations.flips {
                self.add_flips((determinant, pairs), nodes, (&x, energies), &mut gain, &mut tally)?;
            }
            let overlaps = self.overlaps(
                nodes,
                by_spin(configurations, &x),
                configurations.flips,
                &mut tally,
            )?;
            gain.add(
                1.0,
                &Gain::new(&nodes[0], &overlaps, &(pairs.least_denominator() - energies)),
            );
        }
        tally.advance(0)?;
        Ok(gain)
    }

    /// For each node, Σ U^k U^l exp(−t (Δ_ia + Δ_jb)). For flips it leaves out the V².
    fn overlaps(
        &self,
        nodes: &[Vec<Node>; 2],
        x: [Matrix; 2],
        flips: bool,
        tally: &mut Tally,
    ) -> Result<Vec<Matrix>> {
        let x = x.map(|own| self.space.stacked(&own));
        let mut overlaps = Vec::new();
        for (alpha, beta) in nodes[0].iter().zip(&nodes[1]) {
            let first = dress(&self.factors, [alpha, beta], &x[0], tally)?;
            let second = dress(&self.factors, [beta, alpha], &x[1], tally)?;
            let mixed = plus_transpose(&traces(&first.crossed, &second.crossed));
            overlaps.push(if flips { mixed } else { first.direct + second.direct + mixed });
        }
        Ok(overlaps)
    }

    fn add_flips(
        &self,
        (determinant, pairs): (&Determinant, &SpinPairs),
        nodes: &[Vec<Node>; 2],
        (x, energies): (&Matrix, &Vector),
        gain: &mut Gain,
        tally: &mut Tally,
    ) -> Result<()> {
        let gaps = determinant.gaps([0, 1]);
        let own = Node::bare(&gaps, &self.factors);
        let x = self.space.stacked(x);
        for (spectators, least) in nodes.iter().zip(pairs.least_gaps) {
            let direct =
                |(own, spectators)| Ok(dress(&self.factors, [own, spectators], &x, tally)?.direct);
            let overlaps: Vec<Matrix> =
                own.iter().zip(spectators).map(direct).collect::<Result<_>>()?;
            gain.add(0.5, &Gain::new(&own, &overlaps, &(least_gap(&gaps) + least - energies)));
        }
        Ok(())
    }
}

/// x^α and x^β of one determinant's amplitudes.
fn by_spin(configurations: &Configurations, amplitudes: &Matrix) -> [Matrix; 2] {
    match configurations.flips {
        true => [1.0, -1.0].map(|sign| amplitudes * (sign * FRAC_1_SQRT_2)),
        false => [0, 1].map(|spin| amplitudes.slice(s![spin..;2, ..]).to_owned()),
    }
}
