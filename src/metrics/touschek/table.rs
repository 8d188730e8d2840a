//! The ring's loss rate against the height of a bunch's bucket, tabulated once for each beam.

use std::collections::HashMap;
use std::sync::{Arc, LazyLock, Mutex, OnceLock, PoisonError, Weak};

use super::piwinski::{ACCEPTANCES, Beam, Kernel, rate};
use crate::machine::lattice::{Acceptance, Lattice, Limit, Optics};

/// The cache holds at most this many tables, of 10 kB each.
const MOST_TABLES: usize = 4096;

#[derive(Debug)]
pub struct Table {
    speed: f64,
    /// The log of `σs/(N τ)` at each of the acceptances.
    logs: Vec<f64>,
}

/// The acceptance below this one, and the fraction of the way to the next.
pub fn place(acceptance: f64) -> (usize, f64) {
    let place = ((acceptance.ln() - ACCEPTANCES.start) / ACCEPTANCES.step)
        .min((ACCEPTANCES.nodes - 1) as f64);
    let below = (place as usize).min(ACCEPTANCES.nodes - 2);
    (below, place - below as f64)
}

impl Table {
    /// A constant limit of the lattice is left out, so that it can change without a new table.
    fn new(lattice: &Lattice, beam: &Beam) -> Self {
        // The kernels of the places that have each of the acceptances as their own limit.
        let mut limited: Vec<Option<Box<Kernel>>> = vec![None; ACCEPTANCES.nodes];
        let speed = beam.speed();
        let cells = if let Limit::Table(_) = lattice.acceptance {
            lattice.cells()
        } else {
            0
        };
        for (node, fraction) in &lattice.optics.nodes {
            let kernel = beam.kernel(node);
            let mut add = |index: usize, weight: f64| {
                let sum = limited[index].get_or_insert_with(|| Box::new(kernel.map(|_| 0.0)));
                sum.iter_mut()
                    .zip(&kernel)
                    .for_each(|(sum, value)| *sum += weight * fraction * value);
            };
            if cells == 0 {
                add(ACCEPTANCES.nodes - 1, 1.0);
            }
            for limit in (0..cells).flat_map(|cell| lattice.limits(node, cell)) {
                let (below, beyond) = place(speed * limit);
                add(below, (1.0 - beyond.max(0.0)) / (2 * cells) as f64);
                add(below + 1, beyond.max(0.0) / (2 * cells) as f64);
            }
        }
        // A bucket limits the places that allow more, and the rest keep their own rate.
        let mut rates = vec![0.0; ACCEPTANCES.nodes];
        let mut above = None::<Kernel>;
        for (index, own) in limited.iter().enumerate().rev() {
            if let Some(own) = own {
                above = Some(std::array::from_fn(|node| {
                    own[node] + above.as_ref().map_or(0.0, |above| above[node])
                }));
            }
            rates[index] = above.as_ref().map_or(0.0, |above| rate(above, index));
        }
        let mut below = 0.0;
        for (index, (total, own)) in rates.iter_mut().zip(&limited).enumerate() {
            *total = (*total + below).max(1e-200).ln();
            below += own.as_ref().map_or(0.0, |own| rate(own, index));
        }
        Self { speed, logs: rates }
    }

    /// `N τ/σs`.
    pub fn lifetime(&self, acceptance: f64) -> f64 {
        let (below, beyond) = place(self.speed * acceptance);
        (-self.logs[below] - beyond * (self.logs[below + 1] - self.logs[below])).exp()
    }
}

/// A table costs as much as hundreds of points, so all threads and all specs of the process share
/// them.
static TABLES: LazyLock<Mutex<HashMap<Key, Arc<Entry>>>> = LazyLock::new(Mutex::default);

/// The addresses of the optics and of the acceptance table, and the bits of the beam's numbers.
type Key = ([usize; 2], [u64; 4]);

struct Entry {
    /// These keep the addresses in the key from being given to another lattice.
    _lattice: (Weak<Optics>, Weak<Acceptance>),
    table: OnceLock<Table>,
}

/// Lets `work` see the table of this lattice and beam, which is computed if it is new.
pub fn with<T>(lattice: &Lattice, beam: &Beam, work: impl FnOnce(&Table) -> T) -> T {
    let optics = Arc::downgrade(&lattice.optics);
    let acceptance = match &lattice.acceptance {
        Limit::Table(table) => Arc::downgrade(table),
        Limit::Constant(_) => Weak::new(),
    };
    let numbers = [
        beam.energy,
        beam.energy_spread,
        beam.emittances[0],
        beam.emittances[1],
    ];
    let key = (
        [optics.as_ptr().addr(), acceptance.as_ptr().addr()],
        numbers.map(f64::to_bits),
    );
    let entry = {
        let mut tables = TABLES.lock().unwrap_or_else(PoisonError::into_inner);
        if tables.len() >= MOST_TABLES {
            tables.clear();
        }
        let new = || {
            Arc::new(Entry {
                _lattice: (optics, acceptance),
                table: OnceLock::new(),
            })
        };
        tables.entry(key).or_insert_with(new).clone()
    };
    work(entry.table.get_or_init(|| Table::new(lattice, beam)))
}
