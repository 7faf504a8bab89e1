//! The response matrices of the hybrid, known by their products:
//!
//! ```text
//! A_ia,jb = δ_ij δ_ab Δ_ia + (1+s)(ia|jb) − (ij|w|ab) + (ia|f_αα + s f_αβ|jb)
//! B_ia,jb =                  (1+s)(ia|jb) − (ib|w|ja) + (ia|f_αα + s f_αβ|jb)
//! ```

use ndarray::{ArrayRef2, Axis};

use super::attraction::Attraction;
use super::level::Spin;
use super::saved;
use super::space::Space;
use super::start::{Repulsions, Start};
use super::subspace::FirstOrder;
use crate::integrals::PairFactors;
use crate::linalg::single::{self, narrow, reshaped, widen};
use crate::linalg::{Matrix, Vector, product, ranks};
use crate::system::SinglesKernel;

pub struct Singles<'a> {
    pub space: &'a Space<'a>,
    pub factors: &'a PairFactors,
    pub attraction: &'a Attraction,
    pub kernel: SinglesKernel<'a>,
    pub spin: Spin,
}

impl FirstOrder for Singles<'_> {
    fn multiplicity(&self) -> usize {
        self.spin.multiplicity()
    }

    fn apply(&self, amplitudes: &Matrix) -> Matrix {
        let mut images = amplitudes * &self.space.gaps;
        images -= &self.attraction.direct(self.factors, &self.space.stacked(amplitudes));
        images += &semilocal(self.space, &self.kernel, amplitudes);
        if self.spin == Spin::Singlet {
            images.scaled_add(2.0, &coulomb(self.factors, amplitudes));
        }
        images
    }

    fn saved(&self, amplitudes: &Matrix) -> Vec<Matrix> {
        saved::roots(self.space, amplitudes)
    }
}

impl Singles<'_> {
    /// B x for roots of A, which need no grid: B x = (ω − Δ) x + (ij|w|ab) x − (ib|w|ja) x.
    pub fn couple_roots(&self, energies: &Vector, amplitudes: &Matrix) -> Matrix {
        let stacked = self.space.stacked(amplitudes);
        let mut images = (&energies.view().insert_axis(Axis(1)) - &self.space.gaps) * amplitudes;
        images += &self.attraction.direct(self.factors, &stacked);
        images -= &self.attraction.crossed(self.factors, &stacked);
        images
    }

    /// The diagonal of A without the semilocal kernel.
    fn diagonal(&self) -> Vector {
        let mut exchange = Vector::zeros(self.space.gaps.len());
        for row in self.factors.excitations().rows() {
            exchange.zip_mut_with(&row, |sum, &value| *sum += f64::from(value * value));
        }
        ranks::sum([&mut exchange]);
        exchange * (1.0 + self.spin.sign()) + &self.space.gaps
            - self.attraction.diagonal(self.factors)
    }

    /// The picture of A from which a search for so many levels starts.
    pub fn start(&self, levels: usize) -> Start {
        Start::new(self.diagonal(), levels, |chosen| {
            let Repulsions { coulomb, attraction } =
                Repulsions::among(self.factors, self.attraction, chosen);
            let gaps = self.space.gaps.select(Axis(0), chosen);
            coulomb * (1.0 + self.spin.sign()) - attraction + Matrix::from_diag(&gaps)
        })
    }
}

/// Σ_jb (ia|f|jb) x_jb. The grid works on χ_i = Σ_a x_ia φ_a in the basis functions, of which few
/// reach a batch.
pub fn semilocal(space: &Space, kernel: &SinglesKernel, amplitudes: &Matrix) -> Matrix {
    let (holes, particles) = space.shape();
    let rows = reshaped(amplitudes.clone(), (amplitudes.nrows() * holes, particles));
    let partners = narrow(&product(&space.particles, &rows.t()));
    let acted = kernel.apply(&partners);
    reshaped(product(&acted.t(), &space.particles), amplitudes.dim())
}

/// Σ_jb (ia|jb) x_jb.
pub fn coulomb(factors: &PairFactors, amplitudes: &ArrayRef2<f64>) -> Matrix {
    let pairs = factors.excitations();
    let charges = single::product(&narrow(amplitudes), &pairs.t());
    widen(&ranks::summed(single::product(&charges, &pairs)))
}
