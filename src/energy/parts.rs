//! The split of an energy that the report shows.

/// The parts of the electrons' energy, in Eh.
#[derive(Debug, Clone, Copy, Default)]
pub struct EnergyParts {
    pub kinetic: f64,
    pub external: f64,
    pub hartree_exchange: f64,
    pub correlation: f64,
    /// Exchange and correlation that the functional does not separate.
    pub inseparable: f64,
}
