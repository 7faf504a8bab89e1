//! What a semilocal functional depends on.

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Family {
    /// The density ρ.
    Local,
    /// Its gradient too.
    Gradient,
    /// The kinetic-energy density τ too.
    Meta,
}

impl Family {
    /// How many of ρ, ∂ₓρ, ∂ᵧρ, ∂_zρ and τ it reads.
    pub fn components(self) -> usize {
        match self {
            Self::Local => 1,
            Self::Gradient => 4,
            Self::Meta => 5,
        }
    }
}
