//! An electron number with a spin.

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Spin {
    pub electrons: usize,
    pub multiplicity: usize,
}

impl Spin {
    /// The most orbitals that a string of bits holds.
    pub const MOST_ORBITALS: usize = u128::BITS as usize;

    /// The α and β electrons of the component with M = S.
    pub(super) fn counts(self) -> [usize; 2] {
        let beta = (self.electrons + 1).saturating_sub(self.multiplicity) / 2;
        [self.electrons - beta, beta]
    }

    /// The number of states in n orbitals, by Weyl's formula:
    /// (2S + 1)/(n + 1) C(n + 1, N_β) C(n + 1, N_α + 1).
    pub fn dimension(self, orbitals: usize) -> f64 {
        let [alpha, beta] = self.counts();
        let ways = binomial(orbitals + 1, beta) * binomial(orbitals + 1, alpha + 1);
        (self.multiplicity as f64 / (orbitals + 1) as f64 * ways).round()
    }
}

/// As a float, since it may be astronomical.
fn binomial(total: usize, chosen: usize) -> f64 {
    (0..chosen).map(|taken| total.saturating_sub(taken) as f64 / (taken + 1) as f64).product()
}
