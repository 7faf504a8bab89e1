//! The memory that the method needs, in the place of the ground state's integrals.

use std::sync::Arc;

use super::attraction;
use super::cache::Cache;
use super::couplings::Rows;
use super::form::Form;
use super::laplace::RULE;
use super::pairs;
use super::space::frozen_orbitals;
use super::start::configurations;
use crate::error::{Error, ErrorKind, Result};
use crate::integrals::FittedRepulsion;
use crate::linalg::ranks;
use crate::linalg::single::triangle;
use crate::system::{Molecular, SinglesKernel};

const MEGABYTE: usize = 1 << 20;
const SINGLE: usize = size_of::<f32>();
const DOUBLE: usize = size_of::<f64>();
/// Compression is expected to leave this percentage of the fitting functions at most. With a
/// double-zeta basis it leaves about 60.
const USUAL_FACTORS: usize = 75;
/// The search collapses its subspace when that has this many vectors for each root.
pub const VECTORS_PER_ROOT: usize = 7;

/// The sizes that decide the memory and the time.
#[derive(Debug, Clone, Copy)]
pub struct Sizes {
    functions: usize,
    holes: usize,
    particles: usize,
    fitting_functions: usize,
    /// After compression. This and the ranks are estimates until they are known.
    factors: usize,
    /// The sum of the Laplace nodes' ranks, and the largest.
    ranks: usize,
    largest_rank: usize,
    grid_points: usize,
    /// The most levels of one spin that will be asked for.
    levels: usize,
    /// The matrices of amplitudes that make a state: two for each determinant of an open shell.
    sets: usize,
    /// Whether the nodes are screened, and so kept twice.
    has_metal: bool,
}

impl Sizes {
    /// Needs no integrals and no orbitals.
    pub fn new(input: &Molecular, form: &Form, levels: usize) -> Self {
        let functions = input.functions();
        let unpaired = input.molecule.multiplicity - 1;
        let paired = input.paired();
        let holes = paired + unpaired - frozen_orbitals(input);
        let particles = functions.saturating_sub(paired);
        let fitting_functions = input.fitting_functions().unwrap_or(0);
        // The nodes' ranks have been seen to sum to about three times the number of factors.
        let (percentage, nodes) =
            if form.approximations { (USUAL_FACTORS, 3) } else { (100, RULE.len()) };
        let factors = fitting_functions * percentage / 100;
        let rank = factors.min(holes * particles);
        let points =
            input.molecule.atoms.iter().map(|atom| form.kernel_grid.estimate(atom.element));
        Self {
            functions,
            holes,
            particles,
            fitting_functions,
            factors,
            ranks: nodes * rank,
            largest_rank: rank,
            grid_points: points.sum(),
            levels,
            sets: if unpaired == 0 { 1 } else { 2 },
            has_metal: input.molecule.atoms.iter().any(|atom| atom.element.is_transition_metal()),
        }
    }

    /// For an open shell, once its orbitals and determinants are known.
    pub fn of_open_shell(self, (holes, particles): (usize, usize), determinants: usize) -> Self {
        Self { holes, particles, sets: 2 * determinants, ..self }
    }

    /// With less than this the method is refused at once. The number of roots is known only
    /// later, so a spectrum that is unusually dense can still be refused then.
    pub fn least_bytes(&self) -> usize {
        self.setup_bytes().max(self.held_bytes() + self.roots_bytes(self.usual_roots()))
    }

    /// With this much the method runs at full speed, on a dense spectrum too.
    pub fn ample_bytes(&self) -> usize {
        let working = self.roots_bytes(3 * self.usual_roots());
        self.setup_bytes().max(self.held_bytes() + working) + self.attraction_bytes()
    }

    /// As many operations of a matrix product as the method takes time. Fitted to dyes in a
    /// double-zeta basis; a dense spectrum takes more.
    pub fn operations(&self) -> f64 {
        const SHARED: usize = 55;
        const PER_LEVEL: usize = 15;
        let product = (self.factors * (self.factors + self.particles)) as f64 * self.pairs() as f64;
        product * (SHARED + PER_LEVEL * self.levels * self.sets) as f64
    }

    fn pairs(&self) -> usize {
        self.holes * self.particles
    }

    fn usual_roots(&self) -> usize {
        self.pairs().min(12 + 3 * self.levels)
    }

    fn attraction_bytes(&self) -> usize {
        size_of::<i16>() * triangle(self.holes) * triangle(self.particles) / ranks::count()
    }

    /// This rank's factors and nodes, the grid and the orbitals.
    fn held_bytes(&self) -> usize {
        // With the rough copies.
        let nodes = (1 + usize::from(self.has_metal)) * self.sets * self.ranks * 5 / 4;
        let hole_pairs = self.holes.pow(2) + triangle(self.holes);
        let columns = hole_pairs + self.pairs() + triangle(self.particles) + nodes;
        let blocks = if self.sets == 1 { 1 } else { 2 * self.sets };
        let grid = self.grid_points * (blocks * SinglesKernel::POINT_BYTES + 5 * DOUBLE);
        let matrices = 8 * self.sets * DOUBLE * self.functions.pow(2);
        SINGLE * self.factors * columns / ranks::count() + grid + matrices
    }

    /// The peak while the factors are compressed, or the nodes are made.
    fn setup_bytes(&self) -> usize {
        let pairs = self.holes.pow(2) + self.pairs() + triangle(self.particles);
        let compression =
            FittedRepulsion::compression_bytes(self.functions, self.holes, self.fitting_functions);
        let raw = SINGLE * self.fitting_functions * pairs / ranks::count();
        (raw + 8 * DOUBLE * self.functions.pow(2) + compression).max(self.nodes_bytes())
    }

    fn nodes_bytes(&self) -> usize {
        let at_once = rayon::current_num_threads().min(RULE.len());
        let pairs = self.pairs().min(pairs::PAIRS_AT_ONCE + self.particles);
        let contraction =
            SINGLE * (self.ranks * self.factors + (self.ranks + self.factors) * pairs);
        self.held_bytes() + contraction.max(5 * DOUBLE * self.factors.pow(2) * at_once)
    }

    /// The peak for a model space.
    fn roots_bytes(&self, roots: usize) -> usize {
        self.search_bytes(roots).max(self.sum_bytes(roots, self.largest_rank))
    }

    fn start_bytes(&self) -> usize {
        DOUBLE * self.pairs().min(configurations(self.levels)).pow(2)
    }

    /// While so many roots are sought.
    fn search_bytes(&self, roots: usize) -> usize {
        let subspace = 3 * VECTORS_PER_ROOT * DOUBLE * self.pairs() / ranks::count();
        let working = (8 + 2 * rayon::current_num_threads()) * DOUBLE * self.holes * self.functions;
        let pairs = attraction::PAIRS_AT_ONCE.min(triangle(self.holes));
        let integrals = (SINGLE + size_of::<i16>()) * pairs * triangle(self.particles);
        let vectors = roots * self.sets * (subspace + working);
        self.start_bytes() + (vectors + integrals).max(3 * self.start_bytes())
    }

    /// While G is summed for so many states, over nodes of at most this rank.
    fn sum_bytes(&self, states: usize, rank: usize) -> usize {
        let rows = Rows::new(states);
        let own_pairs = 2 * self.pairs() / (ranks::count() + 1);
        let node = rank * (own_pairs + self.sets.min(2) * states * rank);
        let projected = rows.projected * (triangle(self.particles) + self.holes.pow(2));
        let dressed = rayon::current_num_threads() * (rows.of_thread + 2) * states * own_pairs;
        let vectors = 6 * states * self.sets * DOUBLE * self.holes * self.functions;
        self.start_bytes() + SINGLE * (node + projected + dressed) + vectors
    }
}

/// The sizes with the bytes that may be used.
pub struct Budget {
    sizes: Sizes,
    bytes: usize,
    /// It gets whatever the present step leaves.
    pub cache: Arc<Cache>,
}

impl Budget {
    pub fn new(sizes: Sizes, bytes: usize) -> Result<Self> {
        // Every rank must take the same route.
        let bytes = ranks::least(bytes);
        require(sizes.least_bytes(), bytes)?;
        Ok(Self { sizes, bytes, cache: Arc::default() })
    }

    /// Replaces the estimate with the number of factors, and refuses more than fit.
    pub fn admit_factors(&mut self, factors: usize) -> Result<()> {
        self.sizes.factors = factors;
        require(self.sizes.nodes_bytes(), self.bytes)
    }

    /// Replaces the estimates with the ranks of the nodes.
    pub fn settle(&mut self, ranks: &[usize]) {
        let sizes = &mut self.sizes;
        sizes.ranks = ranks.iter().sum();
        sizes.largest_rank = ranks.iter().copied().max().unwrap_or(0);
    }

    /// Makes room for a step that needs so many bytes, or refuses it.
    pub fn admit(&self, bytes: usize) -> Result<()> {
        let needed = self.sizes.held_bytes() + bytes;
        require(needed, self.bytes)?;
        self.cache.keep_within(self.bytes - needed);
        Ok(())
    }

    pub fn admit_search(&self, roots: usize) -> Result<()> {
        self.admit(self.sizes.search_bytes(roots))
    }

    /// For G over nodes of these ranks.
    pub fn admit_sum(&self, states: usize, ranks: &[usize]) -> Result<()> {
        self.admit(self.sizes.sum_bytes(states, ranks.iter().copied().max().unwrap_or(0)))
    }

    pub fn admit_doubles(&self, triplets: usize, pairs: usize) -> Result<()> {
        let Sizes { holes, particles, .. } = self.sizes;
        let blocks = (triplets * holes).pow(2) * (DOUBLE + 6 * SINGLE);
        let rows = (pairs + triplets) * holes * particles * (DOUBLE + SINGLE);
        let working = (rayon::current_num_threads() + 1) * (blocks + rows);
        self.admit(self.sizes.start_bytes() + working + 12 * DOUBLE * pairs * pairs)
    }
}

fn require(needed: usize, available: usize) -> Result<()> {
    if needed <= available {
        return Ok(());
    }
    let missing = (needed - available).div_ceil(MEGABYTE);
    let message = format!(
        "the excited states need {} MB of memory, which is {missing} MB more than the limit \
         leaves them",
        needed.div_ceil(MEGABYTE)
    );
    Err(Error::new(ErrorKind::Memory, message))
}
