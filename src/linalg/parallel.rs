//! Sums over numbered tasks, shared among threads and ranks.

use std::sync::{Mutex, MutexGuard, PoisonError};

use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use super::{Matrix, add_each, ranks};

/// Runs `work` on every task, handing tasks to threads as they come free. Each thread has an
/// accumulator of its own, and these are merged at the end.
pub fn accumulate<A: Send>(
    tasks: usize,
    start: impl Fn() -> A + Sync,
    work: impl Fn(&mut A, usize) + Sync,
    merge: impl Fn(A, A) -> A,
) -> A {
    let next = AtomicUsize::new(0);
    let worker = |_| {
        let mut accumulator = start();
        loop {
            let task = next.fetch_add(1, Ordering::Relaxed);
            if task >= tasks {
                return accumulator;
            }
            work(&mut accumulator, task);
        }
    };
    let workers = rayon::current_num_threads().min(tasks);
    let parts: Vec<A> = (0..workers).into_par_iter().map(worker).collect();
    parts.into_iter().reduce(merge).unwrap_or_else(&start)
}

/// Like `accumulate`, on this rank's share of the tasks. `ranks::sum` must follow.
pub fn accumulate_share<A: Send>(
    tasks: usize,
    start: impl Fn() -> A + Sync,
    work: impl Fn(&mut A, usize) + Sync,
    merge: impl Fn(A, A) -> A,
) -> A {
    let own: Vec<usize> = (0..tasks).filter(|&task| ranks::owns(task)).collect();
    accumulate(own.len(), start, |accumulator, index| work(accumulator, own[index]), merge)
}

/// Sums a list of matrices over all tasks, threads and ranks. Each thread has a scratch value.
pub fn sum_over<S: Default + Send>(
    tasks: usize,
    zeros: &[Matrix],
    work: impl Fn(&mut [Matrix], &mut S, usize) + Sync,
) -> Vec<Matrix> {
    let (mut sums, _) = accumulate_share(
        tasks,
        || (zeros.to_vec(), S::default()),
        |(sums, scratch), task| work(sums, scratch, task),
        |(left, scratch), (right, _)| (add_each(left, right), scratch),
    );
    ranks::sum(&mut sums);
    sums
}

/// A thread that panics ends the whole pass, so a poisoned lock needs no report of its own.
pub fn locked<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}
