//! Exact ensemble DFT.
