//! The method from end to end: from a ground state to its levels.

use super::attraction::Attraction;
use super::charges::MissingExchange;
use super::correlation::{Gain, loss};
use super::couplings::coupling_overlaps;
use super::deexcitation::{self, Deexcitations};
use super::describe::Describer;
use super::doubles::Doubles;
use super::form::Form;
use super::laplace::GroundPairs;
use super::level::{Ion, IonLevel, Levels, Spin, Wanted};
use super::memory::{Budget, Sizes};
use super::model::{Model, first_window, higher_ceiling};
use super::multiplet::Multiplet;
use super::observer::{Observer, Progress, Record};
use super::roots::{self, Window};
use super::singles::Singles;
use super::space::{ClosedShell, Space};
use super::start::Start;
use super::terms::{all_levels, excitation_blocks};
use super::{ions, saved};
use crate::error::{Error, Result};
use crate::integrals::PairFactors;
use crate::linalg::Matrix;
use crate::system::{Quadrature, SinglesKernel};

/// Basis functions below this are left out of a batch of the kernel's grid.
const NEGLIGIBLE_FUNCTION: f64 = 1e-5;
/// The model space is widened this often at most; once is rare.
const MOST_WINDOWS: usize = 8;

/// A model space with all its levels.
struct Solved {
    model: Model,
    levels: Vec<Multiplet>,
}

/// What all levels of one ground state share.
pub struct SecondOrder<'a> {
    form: Form,
    pub(super) space: Space<'a>,
    budget: Budget,
    pub(super) factors: PairFactors,
    pub(super) ground: GroundPairs,
    pub(super) attraction: Attraction,
    missing: MissingExchange,
    quadrature: Quadrature,
}

impl<'a> SecondOrder<'a> {
    /// Transforms the integrals. `levels` is the most that will be asked for of one spin, and
    /// `memory` the bytes that may be used beside those which the system holds.
    pub fn new(
        ground: ClosedShell<'a>,
        form: Form,
        levels: usize,
        memory: usize,
        observer: &mut dyn Observer,
    ) -> Result<Self> {
        let system = ground.system;
        let space = Space::new(ground)?;
        let mut budget = Budget::new(Sizes::new(&system.input, &form, levels), memory)?;

        observer.progress(Progress::Integrals)?;
        let missing = MissingExchange::new(&space, &form)?;
        let factors = system
            .compressed_factors(&space.holes, &space.particles, form.omega)
            .ok_or_else(|| Error::input("the second-order method needs density fitting"))?;
        budget.admit_factors(factors.count())?;

        observer.progress(Progress::GroundPairs)?;
        let ground = GroundPairs::new(&space, &factors);
        let ranks: Vec<usize> = ground.nodes.iter().map(|node| node.rank()).collect();
        budget.settle(&ranks);

        let attraction = Attraction::new(&factors, &form, budget.stores_attraction);
        let quadrature =
            Quadrature::new(system.atoms(), &system.basis, form.kernel_grid, NEGLIGIBLE_FUNCTION);
        Ok(Self { form, space, budget, factors, ground, attraction, missing, quadrature })
    }

    /// The lowest levels of each spin.
    pub fn levels(&self, wanted: Wanted, observer: &mut dyn Observer) -> Result<Levels> {
        let describer = Describer::new(&self.space, self.form.second_order);
        let mut levels = Levels::default();
        let mut triplets = None;
        if wanted.singlets > 0 {
            let singlets = self.singlets(wanted, &mut triplets, observer)?;
            for level in &singlets.levels {
                if levels.singlets.len() == wanted.singlets {
                    break;
                } else if is_single(level) {
                    levels.singlets.push(describer.level(Spin::Singlet, &singlets.model, level));
                } else {
                    levels.doubles.push(describer.double(&singlets.model, level));
                }
            }
        } else if wanted.triplets > 0 {
            triplets = Some(self.triplets(wanted.triplets, f64::NEG_INFINITY, observer)?);
        }
        if let Some(Solved { model, levels: found }) = triplets {
            let describe = |level| describer.level(Spin::Triplet, &model, level);
            levels.triplets = found.iter().take(wanted.triplets).map(describe).collect();
        }
        Ok(levels)
    }

    /// The lowest levels of an ion, by energy. They cost next to nothing.
    pub fn ions(&self, ion: Ion, wanted: usize) -> Vec<IonLevel> {
        let side = ions::Side::new(&self.space, &self.ground, &self.missing, ion);
        ions::levels(&self.space, &self.factors, &self.ground, self.form.second_order, side, wanted)
    }

    /// The doubles among the singlets are pairs of triplets, so this finds the triplets too.
    fn singlets(
        &self,
        wanted: Wanted,
        triplets: &mut Option<Solved>,
        observer: &mut dyn Observer,
    ) -> Result<Solved> {
        let doubles = |roots: &roots::Roots, observer: &mut dyn Observer| {
            let found = self.triplets(wanted.triplets.max(1), roots.ceiling, observer)?;
            let Solved { model, levels } = triplets.insert(found);
            observer.progress(Progress::Doubles)?;
            let integrals = (&self.space, &self.factors);
            Doubles::new(integrals, &self.form, &self.budget, roots, (&model.roots, levels))
        };
        self.solve(Spin::Singlet, first_window(wanted.singlets), doubles, observer)
    }

    fn triplets(
        &self,
        wanted: usize,
        pair_ceiling: f64,
        observer: &mut dyn Observer,
    ) -> Result<Solved> {
        let window = Window { pair_ceiling, ..first_window(wanted) };
        self.solve(Spin::Triplet, window, |roots, _| Ok(Doubles::none(roots)), observer)
    }

    /// Widens the window until its edge does not show in the wanted levels.
    fn solve(
        &self,
        spin: Spin,
        mut window: Window,
        mut doubles: impl FnMut(&roots::Roots, &mut dyn Observer) -> Result<Doubles>,
        observer: &mut dyn Observer,
    ) -> Result<Solved> {
        let mut recalled = observer
            .recall(Record::Model(spin))
            .and_then(|matrices| Model::recall(&self.space, matrices))
            .filter(|model| model.roots.covers(window));
        for _ in 0..MOST_WINDOWS {
            let model = match recalled.take() {
                Some(model) => model,
                None => self.model(spin, window, observer)?,
            };
            let roots = &model.roots;
            let doubles = doubles(roots, observer)?;
            let hamiltonian = model.hamiltonian(self.form.second_order);
            let blocks = excitation_blocks(&self.space, &roots.amplitudes, &doubles);
            let mut levels = all_levels(&doubles.extend(&hamiltonian), &blocks);
            for level in &mut levels {
                level.keep_roots(roots.energies.len());
            }
            let singles = levels.iter().filter(|level| is_single(level));
            let lowest: Vec<_> = singles.take(window.levels).collect();
            match higher_ceiling(spin, roots, &hamiltonian, &lowest, window.levels) {
                Some(ceiling) => window.least_ceiling = ceiling,
                None => return Ok(Solved { model, levels }),
            }
        }
        Err(Error::convergence("the second order keeps bringing higher states down"))
    }

    pub(super) fn singles(&self, spin: Spin) -> Result<Singles<'_>> {
        let Self { space, factors, attraction, quadrature, .. } = self;
        let kernels = self.form.parsed()?.kernels;
        let kernel =
            SinglesKernel::new(quadrature, &kernels, &space.occupied, &space.holes, spin.sign());
        Ok(Singles { space, factors, attraction, kernel, spin })
    }

    /// Finds the roots in a window, and the second order between them.
    pub(super) fn model(
        &self,
        spin: Spin,
        window: Window,
        observer: &mut dyn Observer,
    ) -> Result<Model> {
        let singles = self.singles(spin)?;
        let start = Start::new(&singles, window.levels);
        let known = observer
            .recall(Record::Roots(spin))
            .and_then(|matrices| saved::recall_roots(&self.space, &matrices))
            .unwrap_or_else(|| Matrix::zeros((0, self.space.gaps.len())));
        let roots = roots::search(&singles, &start, window, known, &self.budget, observer)?;
        let count = roots.energies.len();

        let deexcitations = match spin {
            Spin::Singlet => deexcitation::solve(&singles, &start, &roots, observer)?,
            // They would bring in the triplet instabilities that the Tamm–Dancoff form avoids.
            Spin::Triplet => Deexcitations {
                amplitudes: Matrix::zeros(roots.amplitudes.dim()),
                coupling: Matrix::zeros((count, count)),
            },
        };

        let nodes = &self.ground.nodes;
        let overlaps = coupling_overlaps(&singles, nodes, &roots.amplitudes, observer)?;
        let gain = Gain::new(nodes, &overlaps, &self.space.least_denominators(&roots.energies));
        let correlation = gain.energy
            + loss(&singles, &self.ground, &roots.amplitudes)
            + self.missing.between(&self.space, &roots.amplitudes);

        let model = Model { roots, deexcitations, correlation, doubles: gain.doubles };
        observer.save(Record::Model(spin), model.saved(&self.space))?;
        Ok(model)
    }
}

/// This only sorts the levels into two lists. No energy depends on it.
fn is_single(level: &Multiplet) -> bool {
    level.singles_weight() > 0.5
}
