//! Matrices whose rows are shared out among the ranks, so that none holds a large one whole.

use std::ops::Range;

use itertools::Itertools;
use ndarray::{Array2, ArrayRef2, ArrayViewMut2, Axis, s};

use super::{Matrix, Real, ranks};

/// The columns that a rank collects at a time.
const COLUMNS_AT_ONCE: usize = 1024;

/// The rows that each rank holds, ascending.
#[derive(Clone)]
pub struct RowShares(Vec<Vec<usize>>);

impl RowShares {
    /// The runs of rows go to the ranks in turn.
    pub fn dealt(runs: impl Iterator<Item = Range<usize>>) -> Self {
        let mut shares = vec![Vec::new(); ranks::count()];
        for (rank, run) in (0..ranks::count()).cycle().zip(runs) {
            shares[rank].extend(run);
        }
        Self(shares)
    }

    pub fn own(&self) -> &[usize] {
        &self.0[ranks::own()]
    }

    pub fn total(&self) -> usize {
        self.0.iter().map(Vec::len).sum()
    }

    /// The shares of the first rows.
    pub fn first(&self, count: usize) -> Self {
        let early = |rows: &Vec<usize>| rows.iter().copied().filter(|&row| row < count).collect();
        Self(self.0.iter().map(early).collect())
    }

    /// The whole of a small matrix, on every rank.
    pub fn whole(&self, own: &ArrayRef2<f64>) -> Matrix {
        let mut whole = Matrix::zeros((self.total(), own.ncols()));
        for (&row, values) in self.own().iter().zip(own.rows()) {
            whole.row_mut(row).assign(&values);
        }
        ranks::sum([&mut whole]);
        whole
    }

    /// Shares out the columns in pieces, and gives this rank's with all their rows. Every rank
    /// must go through all of its pieces, some of which may be empty.
    pub fn pieces<'a, T: Real>(
        &'a self,
        own: &'a ArrayRef2<T>,
    ) -> impl Iterator<Item = (Range<usize>, Array2<T>)> {
        let width = COLUMNS_AT_ONCE * ranks::count();
        own.axis_chunks_iter(Axis(1), width).enumerate().map(move |(index, columns)| {
            let mine = ranks::own_stretch(columns.ncols());
            (index * width + mine.start..index * width + mine.end, self.collect(&columns))
        })
    }

    /// Applies a map that needs whole columns. Its result has the rows of `image`, and replaces
    /// the first rows.
    pub fn map_columns<T: Real>(
        &self,
        mut own: ArrayViewMut2<T>,
        image: &Self,
        map: impl Fn(Array2<T>) -> Array2<T>,
    ) {
        for mut columns in own.axis_chunks_iter_mut(Axis(1), COLUMNS_AT_ONCE * ranks::count()) {
            let widths = ranks::stretches(columns.ncols()).iter().map(Range::len).collect_vec();
            let mapped = image.deal(map(self.collect(&columns)), &widths);
            columns.slice_mut(s![..mapped.nrows(), ..]).assign(&mapped);
        }
    }

    /// The same for a map in place.
    pub fn update_columns(&self, own: ArrayViewMut2<f64>, update: impl Fn(ArrayViewMut2<f64>)) {
        if ranks::count() == 1 {
            return update(own);
        }
        self.map_columns(own, self, |mut whole| {
            update(whole.view_mut());
            whole
        });
    }

    /// All rows of this rank's stretch of the columns.
    fn collect<T: Real>(&self, own: &ArrayRef2<T>) -> Array2<T> {
        if ranks::count() == 1 {
            return own.as_standard_layout().into_owned();
        }
        let part = |columns| own.slice(s![.., columns]).iter().copied().collect();
        let parts = ranks::stretches(own.ncols()).into_iter().map(part).collect_vec();
        let width = ranks::own_stretch(own.ncols()).len();
        let lengths = self.0.iter().map(|rows| rows.len() * width).collect_vec();
        let received = ranks::exchange(&parts, &lengths);
        let mut whole = Array2::zeros((self.total(), width));
        for (&row, values) in self.0.iter().flatten().zip(received.chunks(width.max(1))) {
            whole.row_mut(row).assign(&ndarray::aview1(values));
        }
        whole
    }

    /// Each rank brings all rows of so many columns, and gets its own rows of all, side by side.
    pub fn deal<T: Real>(&self, whole: Array2<T>, widths: &[usize]) -> Array2<T> {
        if ranks::count() == 1 {
            return whole;
        }
        let part = |rows: &Vec<usize>| whole.select(Axis(0), rows).t().iter().copied().collect();
        let parts = self.0.iter().map(part).collect_vec();
        let lengths = widths.iter().map(|width| width * self.own().len()).collect_vec();
        let shape = (widths.iter().sum(), self.own().len());
        let columns = Array2::from_shape_vec(shape, ranks::exchange(&parts, &lengths));
        columns.expect("whole columns were sent").reversed_axes()
    }
}
