//! How many turns and particles a tracking takes, and whether the computer can hold them.

use std::path::Path;

use indicatif::{DecimalBytes, HumanCount};

use super::subject::{Request, Solved};
use super::tables::RECORD_WIDTH;
use crate::Error;
use crate::store::files;
use crate::tracking::{self, Tracker};
use crate::units::significant;

/// In so many damping times, a mode at the floor decays to a tenth.
const DAMPING_TIMES: f64 = 5.0;
/// About so many turns are recorded, but at least so many in a period of the fastest oscillation, and in
/// an e-fold of the calculated growth.
const RECORDS: u64 = 2000;
const RECORDS_PER_PERIOD: f64 = 8.0;
/// By default the beam has about so many particles, which show a disturbance of 1e-3 of a length. Each
/// bunch gets no fewer and no more than these.
const PARTICLES: usize = 1_000_000;
const PARTICLES_OF_A_BUNCH: [usize; 2] = [2000, 200_000];
/// With fewer in a bunch its centroid's noise passes 3% of its length, and with fewer in all that of a
/// whole mode passes 0.5%.
const FEWEST_IN_A_BUNCH: usize = 1000;
const FEWEST_IN_ALL: usize = 40_000;
/// A short-range wake turns the noise of a cell into heat, and needs so many particles for each cell of a
/// bunch's rms length.
const FEWEST_IN_A_CELL: f64 = 3000.0;
/// The disturbance, as a fraction of a bunch's length. A growing beam gets a small one, for a long linear
/// stage. A damped one gets one that stays above the noise for some time.
const TO_GROW: f64 = 0.005;
const TO_DECAY: f64 = 0.06;
/// From this synchrotron tune on, one kick in a turn gives lengths that differ by 0.5% from the smooth
/// voltage of the equilibrium.
const HIGH_TUNE: f64 = 0.03;

pub struct Plan {
    pub turns: u64,
    /// The turns from one record to the next.
    pub stride: u64,
    pub options: tracking::Options,
}

impl Plan {
    pub fn new(
        solved: &Solved,
        request: &Request,
        threads: usize,
        folder: &Path,
    ) -> Result<Self, Error> {
        let machine = &solved.machine;
        let turn = machine.ring.revolution_time();
        let bunches = machine.fill.buckets().len();
        let turns = request
            .turns
            .unwrap_or((DAMPING_TIMES / (solved.damping.radiation * turn)).ceil() as u64);
        let particles = request.particles.unwrap_or(
            (PARTICLES / bunches / 1000 * 1000)
                .clamp(PARTICLES_OF_A_BUNCH[0], PARTICLES_OF_A_BUNCH[1]),
        );
        if turns == 0 || particles < 2 {
            return Err(Error::Usage(
                "tracking takes at least 1 turn and 2 particles in a bunch; ask for more".into(),
            ));
        }
        let of_bunches = solved
            .bunches
            .iter()
            .map(|bunch| bunch.synchrotron_frequency);
        let fastest = of_bunches
            .chain([solved.frequency, solved.rate])
            .fold(machine.ring.synchrotron_tune() / turn, f64::max);
        let stride = turns
            .div_ceil(RECORDS)
            .min((RECORDS_PER_PERIOD * fastest * turn).recip() as u64)
            .max(1);
        let needed = tracking::bytes(machine, particles, threads);
        if let Some(limit) = memory().filter(|&limit| needed > limit) {
            let [needed, limit] = [needed, limit].map(|bytes| DecimalBytes(bytes as u64));
            return Err(Error::Usage(format!(
                "{} particles in each of {} bunches need {needed} of memory, and there is room for {limit}; ask for fewer --particles",
                HumanCount(particles as u64),
                HumanCount(bunches as u64)
            )));
        }
        // Of a record's columns, three hardly compress.
        let stored = (turns / stride) as f64 * (bunches * RECORD_WIDTH * 4) as f64;
        let existing = folder
            .ancestors()
            .find(|path| path.exists())
            .unwrap_or(Path::new("."));
        if let Some(free) = files::free_bytes(existing).filter(|&free| stored > free) {
            let [stored, free] = [stored, free].map(|bytes| DecimalBytes(bytes as u64));
            return Err(Error::Usage(format!(
                "the records need about {stored} of disk space, and there is {free}; ask for fewer --turns, or choose another --out"
            )));
        }
        let options = tracking::Options {
            particles,
            seed: request.seed,
            starts_natural: request.starts_natural,
            disturbance: if solved.rate <= solved.damping.radiation {
                TO_DECAY
            } else {
                TO_GROW
            },
            disturbed_mode: solved.mode as usize,
        };
        Ok(Self {
            turns,
            stride,
            options,
        })
    }

    /// Why the result of this plan is not to be trusted, if it is not.
    pub fn doubts(&self, solved: &Solved, tracker: &Tracker) -> Vec<String> {
        let machine = &solved.machine;
        let mut needed =
            FEWEST_IN_A_BUNCH.max(FEWEST_IN_ALL.div_ceil(machine.fill.buckets().len()));
        let mut harm = "hides a slow growth and blurs the lengths";
        if tracker.has_short_range_wake() {
            let longest = solved
                .reference
                .shapes
                .iter()
                .map(|shape| shape.length())
                .fold(0.0, f64::max);
            needed = needed.max((FEWEST_IN_A_CELL * (longest / tracker.step()).round()) as usize);
            harm = "may heat the bunches through the short-range wake";
        }
        let few = (self.options.particles < needed).then(|| {
            format!(
                "{} particles in a bunch are too few for the result to be trusted, since their noise {harm}; take {} or more with --particles",
                HumanCount(self.options.particles as u64),
                HumanCount(needed as u64)
            )
        });
        let tune = machine.ring.synchrotron_tune();
        let coarse = (tune > HIGH_TUNE).then(|| {
            format!(
                "all cavities act at one place, so with a synchrotron tune of {} the tracked lengths and frequencies may differ by {}% from those of the equilibrium's smooth voltage",
                significant(tune, 2),
                significant(50.0 * (std::f64::consts::PI * tune).powi(2), 1)
            )
        });
        few.into_iter().chain(coarse).collect()
    }
}

/// The bytes that this process may take: the least of the computer's memory, and of the limits on the
/// process and on its control group.
fn memory() -> Option<f64> {
    let mut limit = libc::rlimit {
        rlim_cur: libc::RLIM_INFINITY,
        rlim_max: libc::RLIM_INFINITY,
    };
    // SAFETY: `sysconf` only reads, and `getrlimit` fills in the plain data that it is given.
    let physical = unsafe {
        libc::getrlimit(libc::RLIMIT_AS, &raw mut limit);
        libc::sysconf(libc::_SC_PHYS_PAGES) as f64 * libc::sysconf(libc::_SC_PAGESIZE) as f64
    };
    let read = |path: &Path| std::fs::read_to_string(path).ok();
    let group = read("/proc/self/cgroup".as_ref()).and_then(|text| {
        Some(format!(
            "/sys/fs/cgroup{}",
            text.lines().find_map(|line| line.strip_prefix("0::"))?
        ))
    });
    let of_groups = group
        .iter()
        .flat_map(|group| Path::new(group).ancestors())
        .filter_map(|folder| read(&folder.join("memory.max"))?.trim().parse::<f64>().ok());
    let available = read("/proc/meminfo".as_ref()).and_then(|text| {
        text.split("MemAvailable:")
            .nth(1)?
            .split_whitespace()
            .next()?
            .parse::<f64>()
            .ok()
    });
    of_groups
        .chain([physical, limit.rlim_cur as f64])
        .chain(available.map(|kibibytes| 1024.0 * kibibytes))
        .filter(|&bytes| bytes > 0.0)
        .reduce(f64::min)
}
