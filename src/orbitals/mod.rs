//! Orbitals by name: which ones a state is built from, whether they still are those after an SCF,
//! and how they carry over to another basis or geometry.

mod active;
mod confinement;
mod cores;
mod coverage;
mod following;
mod identity;
mod improved;
mod name;
mod naming;
mod projection;
mod reference;
mod spread;
mod watch;
mod wavefunction;

pub use active::Active;
pub use coverage::Coverage;
pub use identity::{Identity, MixedParticle, overlap_between};
pub use name::{OrbitalName, StateInput, numbered};
pub use naming::{Naming, Term, check_names, orbital_labels};
pub use reference::{Filling, Reference};
pub use spread::{Spread, spread};
pub use watch::{OrbitalChange, OrbitalWatch};
pub use wavefunction::{
    CanonicalOrbitals, Channels, Guess, Owner, Start, StateOrbitals, Wavefunction,
};
