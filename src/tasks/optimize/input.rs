//! What an optimisation is asked for.

#[derive(Debug, Clone, PartialEq)]
pub struct OptimizeInput {
    /// Its place in the results: 0 for the ground state.
    pub state: usize,
    /// The place of a lower state, if the two are to meet.
    pub meets: Option<usize>,
    pub max_steps: usize,
    /// On the largest force on an atom.
    pub tolerance: f64,
    /// Whether the ground state is relaxed too, for the energy from minimum to minimum.
    pub adiabatic: bool,
    pub check_saddle: bool,
}
