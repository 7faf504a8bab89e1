//! Mulliken's names for irreducible representations.

use std::f64::consts::TAU;

use super::characters::{Character, Shape};
use super::families::{Classification, Family, Principal};
use super::operation::{
    HALF_TURN_X, HALF_TURN_Y, HALF_TURN_Z, INVERSION, MIRROR_XY, MIRROR_XZ, Operation, turn,
};

const ATOMIC: &str = "SPDFGHIKLMNOQ";
/// From a momentum of 1 about the axis.
const LINEAR: [&str; 6] = ["Pi", "Delta", "Phi", "Gamma", "H", "I"];
/// O and Td have a fourfold axis, proper or improper. T and Th have none, and so no 1 and 2.
const OCTAHEDRAL: [&str; 5] = ["A1", "A2", "E", "T1", "T2"];
const TETRAHEDRAL: [&str; 5] = ["A", "A", "E", "T", "T"];
const ICOSAHEDRAL: [&str; 5] = ["A", "T1", "T2", "G", "H"];

/// The name of an irreducible character of a group: `B1u`, `E''`, `Sigmag+`, `Po`.
pub fn name(character: Character, group: &Classification) -> String {
    let irrep = Unnamed { character, group };
    let parity = irrep.mark(INVERSION, ["g", "u"]);
    let suffix = parity.or(irrep.mark(MIRROR_XY, ["'", "''"])).unwrap_or("");
    let quarter_turn = turn(1, 4);
    let stem = match (character.shape, group.family) {
        (Shape::Spherical { l }, _) => {
            return format!("{}{}", &ATOMIC[l..=l], if character.odd { "o" } else { "" });
        }
        (Shape::Cubic(index), _) if group.has(quarter_turn) || group.has(-quarter_turn) => {
            OCTAHEDRAL[index]
        }
        (Shape::Cubic(index), _) => TETRAHEDRAL[index],
        (Shape::Icosahedral(index), _) => ICOSAHEDRAL[index],
        (Shape::Axial { .. }, Family::Axial(principal)) => &irrep.single(principal),
        (Shape::AxialPair { .. }, Family::Axial(principal)) => &irrep.pair(principal),
        // What is left belongs to a linear molecule.
        (Shape::Axial { m: 0, reflection }, _) => {
            return format!("Sigma{suffix}{}", if reflection > 0.0 { "+" } else { "-" });
        }
        (Shape::Axial { m, .. } | Shape::AxialPair { m }, _) => LINEAR[m.min(LINEAR.len()) - 1],
    };
    format!("{stem}{suffix}")
}

/// An irrep on its way to a name.
struct Unnamed<'a> {
    character: Character,
    group: &'a Classification,
}

impl Unnamed<'_> {
    /// The first mark if the irrep is even under an operation and the second if it is odd, or
    /// none if the group lacks the operation.
    fn mark(&self, operation: Operation, [even, odd]: [&'static str; 2]) -> Option<&'static str> {
        let mark = if self.character.at(operation) < 0.0 { odd } else { even };
        self.group.has(operation).then_some(mark)
    }

    fn is_even(&self, operation: Operation) -> bool {
        self.character.at(operation) > 0.0
    }

    /// A or B, with the index that a twofold axis across the principal one or a mirror gives.
    fn single(&self, principal: Principal) -> String {
        // In D2 and D2h the three axes are alike, and the index tells which leaves a B even.
        if principal.order == 2 && self.group.has(HALF_TURN_X) {
            let stem = match (self.is_even(HALF_TURN_Z), self.is_even(HALF_TURN_Y)) {
                (true, true) => "A",
                (true, false) => "B1",
                (false, true) => "B2",
                (false, false) => "B3",
            };
            return stem.into();
        }
        let letter = if self.is_even(principal.operation) { "A" } else { "B" };
        let index = self.mark(HALF_TURN_X, ["1", "2"]).or(self.mark(MIRROR_XZ, ["1", "2"]));
        format!("{letter}{}", index.unwrap_or(""))
    }

    /// E, with the index k of χ = 2 cos(2πk/n) where the order n allows more than one.
    fn pair(&self, principal: Principal) -> String {
        if principal.order <= 4 {
            return "E".into();
        }
        let cosine = (0.5 * self.character.at(principal.operation)).clamp(-1.0, 1.0);
        format!("E{}", (cosine.acos() * principal.order as f64 / TAU).round())
    }
}
