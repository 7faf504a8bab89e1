//! The numbering of unordered pairs of orbitals: (0 0), (1 0), (1 1), (2 0), and so on.

/// The place of a pair. `pair_index(n, 0)` is the number of pairs of n orbitals.
#[inline]
pub fn pair_index(p: usize, q: usize) -> usize {
    p.max(q) * (p.max(q) + 1) / 2 + p.min(q)
}

/// The pairs p ≥ q of so many orbitals, in that order.
pub fn orbital_pairs(count: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..count).flat_map(|p| (0..=p).map(move |q| (p, q)))
}
