//! The ring's loss rate against the height of a bunch's bucket, tabulated once for each beam.

use std::sync::{Arc, OnceLock, Weak};

use super::piwinski::{ACCEPTANCES, Kernel, rate};
use crate::machine::lattice::{Acceptance, Lattice, Limit, Optics};
use crate::scattering::Beam;
use crate::scattering::cache::Cache;

#[derive(Debug)]
pub struct Table {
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
        Self { logs: rates }
    }

    /// The log of `N τ/σs`, at the [`place`] of an acceptance.
    pub fn log_lifetime(&self, (below, beyond): (usize, f64)) -> f64 {
        -self.logs[below] - beyond * (self.logs[below + 1] - self.logs[below])
    }
}

/// The keys are the addresses of the optics and of the acceptance table, and the bits of the beam.
static TABLES: Cache<([usize; 2], [u64; 4]), Entry> = Cache::new();

struct Entry {
    /// These keep the addresses in the key from being given to another lattice.
    _lattice: (Weak<Optics>, Weak<Acceptance>),
    table: OnceLock<Arc<Table>>,
}

/// The table of this lattice and beam, which is computed if it is new.
pub fn of(lattice: &Lattice, beam: &Beam) -> Arc<Table> {
    let optics = Arc::downgrade(&lattice.optics);
    let acceptance = match &lattice.acceptance {
        Limit::Table(table) => Arc::downgrade(table),
        Limit::Constant(_) => Weak::new(),
    };
    let key = (
        [optics.as_ptr().addr(), acceptance.as_ptr().addr()],
        beam.bits(),
    );
    let entry = TABLES.entry(key, || Entry {
        _lattice: (optics, acceptance),
        table: OnceLock::new(),
    });
    entry
        .table
        .get_or_init(|| Arc::new(Table::new(lattice, beam)))
        .clone()
}
