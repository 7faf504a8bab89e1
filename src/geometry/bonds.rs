//! Which atoms are bonded to which.

use itertools::{Itertools, iproduct};

use crate::molecule::Atom;

/// Atoms closer than this many times the sum of their covalent radii are bonded.
const BONDED: f64 = 1.3;
/// Two fragments are tied by every contact up to this many times their closest.
const CONTACT: f64 = 1.15;
/// Three contacts are enough to hold one fragment against another.
const MOST_CONTACTS: usize = 3;

/// The bond graph, as each atom's neighbours.
#[derive(Clone)]
pub struct Bonds {
    neighbours: Vec<Vec<usize>>,
}

impl Bonds {
    /// The bonds that the covalent radii suggest. Ghosts count as atoms.
    pub fn covalent(atoms: &[Atom]) -> Self {
        Self::where_true(atoms, |first, second| first.stretch(second) < BONDED)
    }

    /// Links the atoms that are less than `margin` further apart than a bond would have them.
    pub fn within(atoms: &[Atom], margin: f64) -> Self {
        Self::where_true(atoms, |first, second| {
            first.distance(second) < first.bond_length(second) + margin
        })
    }

    fn where_true(atoms: &[Atom], are_linked: impl Fn(&Atom, &Atom) -> bool) -> Self {
        let bonded = |i: usize, j: usize| i != j && are_linked(&atoms[i], &atoms[j]);
        let neighbours_of = |i: usize| (0..atoms.len()).filter(|&j| bonded(i, j)).collect();
        Self { neighbours: (0..atoms.len()).map(neighbours_of).collect() }
    }

    /// The covalent bonds, where a ghost is no atom's neighbour.
    pub fn to_real_atoms(atoms: &[Atom]) -> Self {
        let mut bonds = Self::covalent(atoms);
        for neighbours in &mut bonds.neighbours {
            neighbours.retain(|&atom| !atoms[atom].ghost);
        }
        bonds
    }

    /// The covalent bonds, and the closest contacts between fragments until all are one.
    pub fn connected(atoms: &[Atom]) -> Self {
        let length = |&(i, j): &(usize, usize)| atoms[i].distance(&atoms[j]);
        let mut bonds = Self::covalent(atoms);
        loop {
            let inside = bonds.fragment(0);
            let outside = (0..atoms.len()).filter(|atom| !inside.contains(atom));
            let contacts = iproduct!(inside.iter().copied(), outside)
                .sorted_by(|a, b| length(a).total_cmp(&length(b)))
                .take(MOST_CONTACTS)
                .collect_vec();
            let Some(closest) = contacts.first().map(length) else {
                return bonds;
            };
            for (i, j) in contacts {
                if length(&(i, j)) <= CONTACT * closest {
                    bonds.neighbours[i].push(j);
                    bonds.neighbours[j].push(i);
                }
            }
        }
    }

    pub fn neighbours(&self, atom: usize) -> &[usize] {
        &self.neighbours[atom]
    }

    /// The graph with one bond cut.
    pub fn without(&self, first: usize, second: usize) -> Self {
        let mut bonds = self.clone();
        bonds.neighbours[first].retain(|&atom| atom != second);
        bonds.neighbours[second].retain(|&atom| atom != first);
        bonds
    }

    pub fn fragments(&self) -> Vec<Vec<usize>> {
        let mut fragments: Vec<Vec<usize>> = Vec::new();
        for atom in 0..self.neighbours.len() {
            if !fragments.iter().any(|fragment| fragment.contains(&atom)) {
                fragments.push(self.fragment(atom));
            }
        }
        fragments
    }

    /// This atom and all that bonds lead to from it, breadth first.
    pub fn fragment(&self, atom: usize) -> Vec<usize> {
        let mut found = vec![atom];
        let mut visited = 0;
        while let Some(&atom) = found.get(visited) {
            for &neighbour in self.neighbours(atom) {
                if !found.contains(&neighbour) {
                    found.push(neighbour);
                }
            }
            visited += 1;
        }
        found
    }
}
