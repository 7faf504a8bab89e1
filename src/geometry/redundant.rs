//! Which primitives a molecule has, and a guess at their force constants.
//!
//! The guess follows the rules of Schlegel (1984) for angles and torsions, and of Fischer and
//! Almlöf (1992) for bonds, and fades with the length of a contact between fragments.

use itertools::{Itertools, iproduct};

use super::bonds::Bonds;
use super::primitives::{Primitive, Shape, angle, perpendicular};
use crate::linalg::space::direction;
use crate::molecule::{Atom, Point};

/// An angle with a smaller sine, within 15° of a line, bends as a linear one and has no dihedral.
const LINEAR_SINE: f64 = 0.26;
/// A centre counts as flat while its third bond is within 45° of the plane of the other two.
const FLAT_SINE: f64 = 0.7;
/// Two bonds with a smaller cross product span no plane.
const NO_PLANE: f64 = 1e-8;

/// A bond has k = 0.3601 exp(−1.944 e) for its length e beyond the covalent radii, within bounds.
const BOND: f64 = 0.3601;
const BOND_DECAY: f64 = 1.944;
const SOFTEST_BOND: f64 = 0.015;
const STIFFEST_BOND: f64 = 2.0;
const BEND: f64 = 0.25;
const BEND_WITH_HYDROGEN: f64 = 0.16;
/// A torsion has k = 0.0023 − 0.07 e, so that a short bond resists twisting, within bounds.
const SOFTEST_TORSION: f64 = 0.0023;
const TORSION_SLOPE: f64 = 0.07;
const STIFFEST_TORSION: f64 = 0.03;
/// A twist about a straight chain is spread over several bonds, each of which finds it again.
const CHAIN_SOFTENING: f64 = 4.0;
const OUT_OF_PLANE: f64 = 0.02;

/// A bond has its full strength up to this stretch, and loses it exponentially beyond.
const FULL_STRENGTH_STRETCH: f64 = 1.15;
const STRENGTH_DECAY: f64 = 3.0;
/// What stays of a bend and of a torsion, so that steps between far fragments stay bounded.
const LEAST_STRENGTH: f64 = 0.05;
const LEAST_TORSION_STRENGTH: f64 = 0.2;

/// A redundant set of bonds, angles and dihedrals.
pub fn primitives(atoms: &[Atom]) -> Vec<Primitive> {
    let molecule = Framework { atoms, bonds: Bonds::connected(atoms) };
    let mut found = Vec::new();
    for b in 0..atoms.len() {
        let neighbours = molecule.bonds.neighbours(b);
        for &c in neighbours.iter().filter(|&&c| c > b) {
            found.push(molecule.bond(b, c));
            found.extend(molecule.torsions(b, c));
        }
        for (&a, &c) in neighbours.iter().tuple_combinations() {
            found.extend(molecule.bends(a, b, c));
        }
        found.extend(molecule.impropers(b));
    }
    found
}

/// Atoms with the bonds that join them all.
struct Framework<'a> {
    atoms: &'a [Atom],
    bonds: Bonds,
}

/// The atom at which a straight chain ends, and its neighbours off the line.
struct ChainEnd {
    atom: usize,
    branches: Vec<usize>,
}

impl Framework<'_> {
    fn bond(&self, b: usize, c: usize) -> Primitive {
        let stiffness = BOND * (-BOND_DECAY * self.excess(b, c)).exp();
        let force_constant = stiffness.clamp(SOFTEST_BOND, STIFFEST_BOND);
        Primitive { shape: Shape::Bond, atoms: vec![b, c], force_constant }
    }

    /// The dihedrals about a bond, or about the whole straight chain that it lies in.
    fn torsions(&self, b: usize, c: usize) -> Vec<Primitive> {
        let near = self.chain_end(b, c);
        let far = self.chain_end(c, b);
        let mut stiffness = (SOFTEST_TORSION - TORSION_SLOPE * self.excess(b, c))
            .clamp(SOFTEST_TORSION, STIFFEST_TORSION);
        if near.atom != b || far.atom != c {
            stiffness /= CHAIN_SOFTENING;
        }
        let mut found = Vec::new();
        for (&a, &d) in iproduct!(&near.branches, &far.branches) {
            let atoms = vec![a, near.atom, far.atom, d];
            if atoms.iter().all_unique() {
                let strength =
                    self.strength(a, near.atom) * self.strength(b, c) * self.strength(far.atom, d);
                let force_constant = stiffness * strength.max(LEAST_TORSION_STRENGTH);
                found.push(Primitive { shape: Shape::Dihedral, atoms, force_constant });
            }
        }
        found
    }

    /// The angle at b, or two linear bends if it is straight, or nothing if it is folded shut.
    fn bends(&self, a: usize, b: usize, c: usize) -> Vec<Primitive> {
        let has_hydrogen = [a, c].iter().any(|&atom| self.atoms[atom].element.number() == 1);
        let stiffness = if has_hydrogen { BEND_WITH_HYDROGEN } else { BEND };
        let force_constant = stiffness * self.strength(a, b) * self.strength(b, c);
        let bend =
            |shape, force_constant| Primitive { shape, atoms: vec![a, b, c], force_constant };
        if self.is_bent(a, b, c) {
            vec![bend(Shape::Angle, force_constant)]
        } else if self.vector(b, a).dot(self.vector(b, c)) < 0.0 {
            let line = self.vector(a, c);
            let side = perpendicular(line);
            let sides = [side, line.normalize().cross(side)];
            sides.map(|side| bend(Shape::Linear(side), force_constant / 2.0)).into()
        } else {
            Vec::new()
        }
    }

    /// Angles cannot lift a flat centre out of its plane, so it gets improper dihedrals. It takes
    /// all three to keep its symmetry.
    fn impropers(&self, b: usize) -> Vec<Primitive> {
        let &[a, c, d] = self.bonds.neighbours(b) else {
            return Vec::new();
        };
        let normal = direction(self.vector(b, a).cross(self.vector(b, c)), NO_PLANE);
        let third = self.vector(b, d).normalize();
        let is_flat = normal.is_none_or(|normal| normal.dot(third).abs() < FLAT_SINE);
        let mut found = Vec::new();
        for [a, c, d] in [[a, c, d], [c, d, a], [d, a, c]] {
            if is_flat && self.is_bent(a, b, c) && self.is_bent(b, c, d) {
                let force_constant =
                    OUT_OF_PLANE * self.strength(a, b) * self.strength(b, c) * self.strength(b, d);
                let atoms = vec![a, b, c, d];
                found.push(Primitive { shape: Shape::Dihedral, atoms, force_constant });
            }
        }
        found
    }

    /// Goes on from `atom`, away from `from`, until there are neighbours off the line or none.
    fn chain_end(&self, mut atom: usize, from: usize) -> ChainEnd {
        let mut passed = vec![from];
        loop {
            let onward = self.bonds.neighbours(atom).iter().filter(|next| !passed.contains(next));
            let (branches, along): (Vec<usize>, Vec<usize>) =
                onward.partition(|&&next| self.is_bent(next, atom, from));
            if !branches.is_empty() || along.len() != 1 {
                return ChainEnd { atom, branches };
            }
            passed.push(atom);
            atom = along[0];
        }
    }

    fn vector(&self, from: usize, to: usize) -> Point {
        self.atoms[to].point() - self.atoms[from].point()
    }

    fn is_bent(&self, a: usize, b: usize, c: usize) -> bool {
        let [a, b, c] = [a, b, c].map(|atom| self.atoms[atom].point());
        angle(a, b, c).sin() > LINEAR_SINE
    }

    /// A bond's length beyond the sum of the covalent radii.
    fn excess(&self, i: usize, j: usize) -> f64 {
        self.atoms[i].distance(&self.atoms[j]) - self.atoms[i].bond_length(&self.atoms[j])
    }

    /// 1 for a covalent bond, and less for a longer contact.
    fn strength(&self, i: usize, j: usize) -> f64 {
        let beyond = self.atoms[i].stretch(&self.atoms[j]) - FULL_STRENGTH_STRETCH;
        (-STRENGTH_DECAY * beyond).exp().clamp(LEAST_STRENGTH, 1.0)
    }
}
