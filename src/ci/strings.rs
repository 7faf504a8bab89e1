//! The ways to place the electrons of one spin, as strings of bits.

use std::collections::HashMap;

use itertools::{Itertools, iproduct};

/// a†_to a_from turns a string or determinant into `sign` times `target`.
#[derive(Clone, Copy)]
pub struct Hop {
    pub target: usize,
    pub to: usize,
    pub from: usize,
    pub sign: f64,
}

/// Every string, with every hop from each.
pub struct Strings {
    pub bits: Vec<u128>,
    pub hops: Vec<Vec<Hop>>,
}

impl Strings {
    pub fn new(orbitals: usize, electrons: usize) -> Self {
        let pack = |occupied: Vec<usize>| occupied.iter().map(|orbital| 1u128 << orbital).sum();
        let bits: Vec<u128> = (0..orbitals).combinations(electrons).map(pack).collect();
        let places: HashMap<u128, usize> = bits.iter().copied().zip(0..).collect();
        let hops = bits.iter().map(|&string| hops_from(string, orbitals, &places)).collect();
        Self { bits, hops }
    }

    pub fn count(&self) -> usize {
        self.bits.len()
    }
}

fn hops_from(string: u128, orbitals: usize, places: &HashMap<u128, usize>) -> Vec<Hop> {
    let below = |orbital: usize| (1u128 << orbital) - 1;
    let mut hops = Vec::new();
    for (from, to) in iproduct!(0..orbitals, 0..orbitals) {
        let rest = string & !(1 << from);
        if rest == string || rest & (1 << to) != 0 {
            continue;
        }
        // Each electron that the hop passes changes the sign.
        let passed = (rest & (below(from) ^ below(to))).count_ones();
        let sign = if passed.is_multiple_of(2) { 1.0 } else { -1.0 };
        hops.push(Hop { target: places[&(rest | 1 << to)], to, from, sign });
    }
    hops
}
