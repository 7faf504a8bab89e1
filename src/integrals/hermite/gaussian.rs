//! The Gaussian product theorem's quantities, for a pair of primitives in each lane.

use super::wide::Wide;

/// The product of two primitives, as a Gaussian of the exponent p = a + b at the centre P.
pub struct Product {
    /// 1/p.
    pub inverse: Wide,
    /// a/p and b/p.
    pub shares: [Wide; 2],
    /// ab/p.
    pub reduced: Wide,
    pub centre: [Wide; 3],
    /// A − B.
    pub separation: [Wide; 3],
}
