//! Spreads the work on a table's columns over threads.

use rayon::ThreadPool;
use rayon::prelude::*;

/// A pool apart from the solving one, which is busy while work is committed.
#[derive(Debug)]
pub struct Threads(Option<ThreadPool>);

/// Tables seldom have more columns.
const MOST_THREADS: usize = 48;
/// A smaller table is done before a thread wakes.
const FEWEST_CELLS: usize = 1 << 13;

impl Threads {
    pub const NONE: Self = Self(None);

    /// A pool of this many threads. Zero takes all cores.
    pub fn new(count: usize) -> Self {
        let count = if count == 0 {
            std::thread::available_parallelism().map_or(1, usize::from)
        } else {
            count
        };
        let pool = || {
            rayon::ThreadPoolBuilder::new()
                .num_threads(count.min(MOST_THREADS))
                .build()
                .ok()
        };
        Self((count > 1).then(pool).flatten())
    }

    pub fn count(&self) -> usize {
        self.0.as_ref().map_or(1, ThreadPool::current_num_threads)
    }

    /// Does `work` on each of the `items`, which have so many cells in all.
    pub fn map<T: Send, U: Send>(
        &self,
        cells: usize,
        items: Vec<T>,
        work: impl Fn(T) -> U + Send + Sync,
    ) -> Vec<U> {
        match self.0.as_ref().filter(|_| cells >= FEWEST_CELLS) {
            Some(pool) => pool.install(|| items.into_par_iter().map(work).collect()),
            None => items.into_iter().map(work).collect(),
        }
    }

    /// Frees a large value without waiting for the system to take its pages back.
    pub fn discard(&self, value: impl Send + 'static) {
        if let Some(pool) = &self.0 {
            pool.spawn(move || drop(value));
        }
    }
}
