//! Which states a method has an energy expression for.

use itertools::Itertools;

use crate::energy::{Method, OpenShells, Scheme};
use crate::states::State;

/// A state with more weight than this leaves the others nothing to hold an orbital with.
const ALL_WEIGHT: f64 = 1.0 - 1e-6;

/// What the states will be used for.
#[derive(Clone, Copy)]
pub struct Coverage<'a> {
    pub method: &'a Method,
    pub ghost_correction: bool,
    /// Whether each state is solved alone, at weight 1.
    pub alone: bool,
}

impl Coverage<'_> {
    /// Gives the reason if the method does not cover the state.
    pub(super) fn check(&self, state: &State, ground: &State) -> Result<(), String> {
        let averaged = self.method.scheme == Scheme::StateAveraged;
        let configurations = state.configurations.iter();
        let low_spin = configurations.filter(|each| state.is_low_spin(each)).collect_vec();
        let two_shell_singlet =
            ground.multiplicity == 1 && low_spin.iter().all(|each| each.open_shells().len() == 2);
        if (averaged || self.ghost_correction) && !low_spin.is_empty() && !two_shell_singlet {
            let user = if averaged { "the state-averaged scheme" } else { "ghost_correction" };
            return Err(format!(
                "{user} covers single determinants and, on a closed-shell reference, singlets \
                 with two open shells; this state is neither"
            ));
        }
        let charged = state.level == 0 || state.electrons() != ground.electrons();
        if charged && self.method.finite_gas() != 0.0 {
            return Err("eVWN5 has no parameters for charged states".into());
        }
        if averaged && self.method.open_shells == OpenShells::Triplet {
            self.check_triplet_rule(state, ground, !low_spin.is_empty())?;
        }
        Ok(())
    }

    fn check_triplet_rule(
        &self,
        state: &State,
        ground: &State,
        low_spin: bool,
    ) -> Result<(), &'static str> {
        let singlet_double = state.level == 2 && state.multiplicity == 1;
        let one_pair = state.holes.len() == 1 && state.particles.len() == 1;
        let closed_shell = ground.configurations.len() == 1 && ground.multiplicity == 1;
        if (singlet_double && !(one_pair && closed_shell)) || (state.level != 1 && low_spin) {
            return Err("the `triplet` rule covers only singlets h -> l and doubles h² -> l² of \
                 non-degenerate orbitals; use `sum-rule`");
        }
        if singlet_double && (self.alone || state.weight > ALL_WEIGHT) {
            return Err(
                "with the `triplet` rule and all weight on a double, nothing holds the emptied \
                 orbital in place; give the other states some weight, or use `sum-rule`",
            );
        }
        Ok(())
    }
}
