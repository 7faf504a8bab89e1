//! Conversions from atomic units (CODATA 2018).

pub const ANGSTROM_PER_BOHR: f64 = 0.529_177_210_903;
pub const EV_PER_HARTREE: f64 = 27.211_386_245_988;
pub const DEBYE_PER_ATOMIC_UNIT: f64 = 2.541_746_473;
/// The wavelength of a photon of one hartree.
pub const NANOMETRE_HARTREE: f64 = 45.563_352_529;
