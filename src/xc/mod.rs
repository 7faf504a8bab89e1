//! Exchange–correlation functionals: names, their parts, and their values on a batch of points.

mod derivatives;
mod finite_gas;
mod functional;
mod kernel;
mod names;

pub use derivatives::Derivatives;
pub use functional::Functional;
pub use kernel::{Family, Kernel, Role};

pub fn libxc_version() -> String {
    libxc::util::libxc_version_string()
}
