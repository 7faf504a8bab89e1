//! How a Lieb maximum changes with the weights at fixed density, from maximisations at other
//! weights. No eigenvalue of the known maximum enters; its potential only starts the searches.

use ndarray::{Axis, concatenate, s};

use super::differences::{Derivative, differentiate};
use super::domain::Domain;
use super::lieb::{Lieb, Point};
use super::potentials::Potentials;
use super::reduced::SINGULAR;
use crate::linalg::{Matrix, Vector, largest, solve_symmetric};
use crate::states::Ensemble;

/// The rounding error of a density's moments, and the relative one of an energy.
const MOMENT_NOISE: f64 = 1e-15;
const ENERGY_NOISE: f64 = f64::EPSILON;
/// The largest error, in units of the potentials' scale, at which a derivative is of use.
pub const USABLE: f64 = 1e-6;

/// The derivatives of a maximum with respect to one excited state's weight.
pub struct Slope {
    /// Of the functional's value.
    pub value: f64,
    pub value_error: f64,
    /// Of the image of its potential under `Family::image`.
    pub image: Vector,
    pub image_error: f64,
}

/// The Lieb maxima of one density at all weights.
pub struct Family<'a, Evaluate> {
    pub domain: &'a Domain<'a>,
    pub potentials: &'a Potentials,
    pub target: &'a Vector,
    /// The potential and the width from which each search starts.
    pub start: &'a Vector,
    pub width: f64,
    /// Takes a potential to the change of density by which its accuracy is judged.
    /// It has no rows where the potential's derivative is not wanted.
    pub image: Matrix,
    /// The energy of an ensemble at given coefficients and width.
    pub evaluate: Evaluate,
}

impl<State, Evaluate: Fn(&Ensemble, &Vector, f64) -> Point<State>> Family<'_, Evaluate> {
    /// One slope for each excited state; None if the ensemble's own maximisation fails.
    pub fn slopes(&self) -> Option<Vec<Slope>> {
        let ensemble = self.domain.ensemble;
        let centre = self.sample(ensemble)?;
        let energy = (self.evaluate)(ensemble, self.start, self.width).energy;
        let mut noise = Vector::from_elem(centre.len(), MOMENT_NOISE);
        noise[0] = ENERGY_NOISE * (self.potentials.scale + energy.abs());
        let along = |direction: &Vector| {
            let function = |step: f64| self.sample(&self.domain.moved(&(direction * step))?);
            differentiate(function, &centre, &noise, self.domain.edge(direction))
        };

        let slope = |state: usize| {
            let mut found = along(&ensemble.weight_direction(state));
            if found.error[0] > USABLE * self.potentials.scale {
                found = self.by_corners(state, centre.len(), along);
            }
            Slope {
                value: found.value[0],
                value_error: found.error[0],
                image: found.value.slice(s![1..]).to_owned(),
                image_error: largest(found.error.slice(s![1..])),
            }
        };
        Some((1..ensemble.states.len()).map(slope).collect())
    }

    /// Between equal neighbours a weight can move neither way by itself. But the way to every
    /// corner c_I of the domain is open, and the state's own direction combines three of them:
    /// c_I − c_0 = c_II e_I + (c_I0/c_{I−1,0}) (c_{I−1} − c_0).
    fn by_corners(
        &self,
        state: usize,
        components: usize,
        along: impl Fn(&Vector) -> Derivative,
    ) -> Derivative {
        let weights = self.domain.ensemble.weights();
        let [first, previous, own] = [0, state - 1, state].map(|last| self.domain.corner(last));
        let dilution = own[0] / previous[0];
        let mut sum = Derivative::zeros(components);
        for (corner, factor) in [(&own, 1.0), (&previous, -dilution), (&first, dilution - 1.0)] {
            sum.scaled_add(factor / own[state], &along(&(corner - &weights)));
        }
        sum
    }

    /// The functional's value at an ensemble's weights, followed by the image of its potential.
    fn sample(&self, ensemble: &Ensemble) -> Option<Vector> {
        let evaluate =
            |coefficients: &Vector, width| (self.evaluate)(ensemble, coefficients, width);
        let lieb = Lieb { potentials: self.potentials, target: self.target, evaluate };
        let maximum = lieb.maximise_from(self.start, self.width)?;

        // Dividing by a short step magnifies what the search has left, so Newton's last step is
        // added to both.
        let stiffness = maximum.stiffness(self.potentials);
        let step = solve_symmetric(&stiffness, &maximum.gradient, SINGULAR);
        let mut value = maximum.smoothed_value() + 0.5 * step.dot(&maximum.gradient);
        // Rounding a kink adds a term that is linear in the weights, and no part of the functional.
        if self.width > 0.0 {
            value -= evaluate(self.start, self.width).smoothing;
        }
        let image = self.image.dot(&(maximum.coefficients - self.start + step));
        Some(concatenate![Axis(0), [value], image])
    }
}
