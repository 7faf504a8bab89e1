//! `[exact]`, and what the functionals that need it allow elsewhere in the input.

mod density;
mod potential;
mod theory;
