//! The three-index integrals over all pairs of occupied (i, j) and empty (a, b) orbitals.

use std::sync::Mutex;

use itertools::izip;
use ndarray::{ArrayRef2, ArrayView2, ArrayViewMut1, Axis, concatenate, s};

use super::FittedRepulsion;
use super::blocks::Panel;
use super::half::{TILE, Tiles};
use super::kernels::LANES;
use crate::linalg::single::{Single, rounded, triangle};
use crate::linalg::{Matrix, Real, locked};

/// The empty orbitals that are half-transformed at a time.
pub const ORBITALS_AT_ONCE: usize = 4 * TILE;

/// This rank's rows of (P|pq), before the metric is applied, unless the integrals are whitened.
pub struct RawPairs {
    pub hole_hole: Single,
    pub hole_particle: Single,
    pub particle_particle: Single,
}

/// The same for one P.
struct RawRow<'a> {
    hole_hole: ArrayViewMut1<'a, f32>,
    hole_particle: ArrayViewMut1<'a, f32>,
    particle_particle: ArrayViewMut1<'a, f32>,
}

impl FittedRepulsion {
    /// With `drain`, the stored integrals are freed on the way.
    pub(super) fn raw_pairs<T: Real>(
        &self,
        holes: &Matrix,
        particles: &Matrix,
        drain: bool,
    ) -> RawPairs {
        let whole = &self.tensor.whole;
        let rows = whole.rows.own().len();
        let (occupied, empty) = (holes.ncols(), particles.ncols());
        let all = concatenate![Axis(1), *holes, *particles].mapv(T::nearest);
        let hole_tiles = Tiles::new(holes);
        let particle_tiles: Vec<Tiles<T>> = particles
            .axis_chunks_iter(Axis(1), ORBITALS_AT_ONCE)
            .map(|orbitals| Tiles::new(&orbitals))
            .collect();
        let mut raw = RawPairs {
            hole_hole: Single::zeros((rows, occupied * occupied)),
            hole_particle: Single::zeros((rows, occupied * empty)),
            particle_particle: Single::zeros((rows, triangle(empty))),
        };
        let shared: Vec<_> = raw.rows().map(Mutex::new).collect();

        // A row for each orbital of the tiles and each lane, and a column for each other orbital.
        let transformed = |panel: &Panel, tiles: &Tiles<T>, others: ArrayView2<T>| {
            let half = self.half_transform(&whole.partners, panel, tiles);
            let both = half.t().dot(&others);
            self.recycle(half);
            both
        };
        let work = |panel: Panel| {
            let with_holes = transformed(&panel, &hole_tiles, all.view());
            for (lane, row) in shared[panel.places.clone()].iter().enumerate() {
                locked(row).enter_holes(&with_holes.slice(s![lane..;LANES, ..]));
            }
            for (index, tiles) in particle_tiles.iter().enumerate() {
                let first = index * ORBITALS_AT_ONCE;
                let earlier =
                    all.slice(s![.., occupied..occupied + empty.min(first + ORBITALS_AT_ONCE)]);
                let block = transformed(&panel, tiles, earlier);
                for (lane, row) in shared[panel.places.clone()].iter().enumerate() {
                    locked(row).enter_particles(first, &block.slice(s![lane..;LANES, ..]));
                }
            }
        };
        if drain {
            self.tensor.drain(work);
        } else {
            self.tensor.visit(whole, work);
        }
        raw
    }
}

impl RawRow<'_> {
    /// `block` has a row for each hole, with all holes and then all particles.
    fn enter_holes<T: Real>(&mut self, block: &ArrayRef2<T>) {
        let block = block.mapv(|value| rounded(value.into()));
        let (with_holes, with_particles) = block.view().split_at(Axis(1), block.nrows());
        self.hole_hole.assign(&with_holes.flatten());
        self.hole_particle.assign(&with_particles.flatten());
    }

    /// `block` has a row for each particle from the `first` on.
    fn enter_particles<T: Real>(&mut self, first: usize, block: &ArrayRef2<T>) {
        for (a, row) in (first..).zip(block.rows()) {
            self.particle_particle
                .slice_mut(s![triangle(a)..triangle(a + 1)])
                .zip_mut_with(&row.slice(s![..=a]), |target, &value| {
                    *target = rounded(value.into())
                });
        }
    }
}

impl RawPairs {
    fn rows(&mut self) -> impl Iterator<Item = RawRow<'_>> {
        let rows = izip!(
            self.hole_hole.rows_mut(),
            self.hole_particle.rows_mut(),
            self.particle_particle.rows_mut()
        );
        rows.map(|(hole_hole, hole_particle, particle_particle)| RawRow {
            hole_hole,
            hole_particle,
            particle_particle,
        })
    }
}
