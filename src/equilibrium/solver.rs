//! One solve, from a warm or a cold start to a checked equilibrium.

use super::failure::{Failure, Status};
use super::model::Model;
use super::solution::{Arrival, Equilibrium};
use super::start::branch::{Branch, Holds, Lost};
use super::start::voltage_limit::{Suspects, Tuned, tune_regulated_cavities};
use super::start::warm_start::Seed;
use crate::machine::{Machine, SPEED_OF_LIGHT, Wake};
use crate::numerics::mesh::Mesh;
use crate::settings::Settings;
use crate::units::{Unit, engineering};

/// For a bunch that is not this much longer than a wake potential's source, more than 2% of the
/// wake is lost.
const SHORTEST_FOR_SOURCE: f64 = 1.2;

/// A Gaussian bunch's spectrum has fallen to 3e-4 at this wavenumber times its length.
const SPECTRUM_REACH: f64 = 4.0;
/// An impedance table may end sooner if its square has fallen to this fraction of its peak by then.
const DIED_AWAY: f64 = 1e-8;

/// The most bunches times the square of the lasting modes. Their derivatives then take 4 GB.
const MOST_COUPLINGS: usize = 1 << 27;

/// Holds the buffers of a solve, so that a scan allocates them once. Only the seed carries anything
/// from one solve into the next.
#[derive(Clone, Debug, Default)]
pub struct Solver(Branch);

impl Solver {
    /// A solver that uses this instruction set, in place of the widest.
    #[cfg(test)]
    pub fn on(arch: pulp::Arch) -> Self {
        Self(Branch {
            newton: super::newton::iteration::Newton::on(arch),
            ..Branch::default()
        })
    }

    /// The state in which the last solve ended.
    pub fn seed(&self) -> &Seed {
        &self.0.seed
    }

    /// The state from which the next warm solve starts.
    pub fn seed_mut(&mut self) -> &mut Seed {
        &mut self.0.seed
    }

    /// The mesh of the last solution. The seed may have a better one.
    pub fn mesh(&self) -> Mesh {
        self.0.newton.bunches().mesh
    }

    /// The passes over the mesh that the last solve took.
    pub fn iterations(&self) -> usize {
        self.0.newton.iterations()
    }

    /// The nodes that the last solve visited, weighted by their cost: about ten nanoseconds each.
    pub fn work(&self) -> f64 {
        self.0.newton.work()
    }

    /// Solves from the seed if `warm`, and from zero current otherwise or if that fails.
    pub fn solve<'a>(
        &'a mut self,
        machine: &'a Machine,
        settings: &Settings,
        warm: bool,
        holds: Holds,
    ) -> Result<Equilibrium<'a>, Failure> {
        let mut model = Model::new(machine);
        check_size(&model)?;
        let branch = &mut self.0;
        branch.newton.start(settings.max_iterations);
        if let Tuned::Short(failure) = tune_regulated_cavities(
            machine,
            settings,
            &mut branch.newton,
            Suspects::BeyondPointBunches,
            holds,
        ) {
            return Err(failure);
        }
        let arrival = match branch.follow(&mut model, settings, warm, holds) {
            Ok(arrival) => arrival,
            Err(Lost::Remeshing(failure)) => return Err(failure),
            Err(Lost::Rising(failure)) => {
                match tune_regulated_cavities(
                    machine,
                    settings,
                    &mut branch.newton,
                    Suspects::All,
                    holds,
                ) {
                    Tuned::Passed(seed) => (branch.seed, model.scale) = (*seed, 1.0),
                    Tuned::Short(failure) => return Err(failure),
                    Tuned::Unknown => return Err(failure),
                }
                branch.settle(&mut model, settings).map_err(|_| failure)?;
                branch.remesh(&mut model, settings)?;
                Arrival::COLD
            }
        };
        let equilibrium = branch.equilibrium(model, arrival);
        check_spectra(&equilibrium)?;
        if let Some((ratio, fault)) = equilibrium.long_source()
            && ratio < SHORTEST_FOR_SOURCE
        {
            return Err(Failure::new(Status::Invalid, fault));
        }
        Ok(equilibrium)
    }
}

/// Each bunch has a derivative for every pair of modes, so many modes and many bunches together would
/// not fit in memory.
fn check_size(model: &Model) -> Result<(), Failure> {
    let modes = model.modes.len();
    let bunches = model.machine.fill.buckets().len();
    if modes * modes * bunches <= MOST_COUPLINGS {
        return Ok(());
    }
    Err(Failure::new(
        Status::Invalid,
        format!(
            "{modes} resonators ring on to the next bunch, and the limit for {bunches} bunches is {}; leave out \
         the weakest, or give equal ones a `count`",
            (MOST_COUPLINGS / bunches).isqrt()
        ),
    ))
}

/// An impedance table is zero beyond its end, which must lie where the bunches have no spectrum
/// left.
fn check_spectra(equilibrium: &Equilibrium) -> Result<(), Failure> {
    for wake in &equilibrium.machine().wakes {
        let Wake::Spectrum { table, scale } = wake else {
            continue;
        };
        let Some(&(end, last)) = table.0.last() else {
            continue;
        };
        let largest = table
            .0
            .iter()
            .map(|sample| sample.1.norm_sqr())
            .fold(0.0, f64::max);
        let shortest = equilibrium.shortest_length();
        let needed = SPECTRUM_REACH * SPEED_OF_LIGHT / (std::f64::consts::TAU * shortest);
        if end < needed && *scale != 0.0 && last.norm_sqr() > DIED_AWAY * largest {
            let [end, needed] =
                [end, needed].map(|frequency| engineering(frequency, Unit::Frequency));
            return Err(Failure::new(
                Status::Invalid,
                format!(
                    "an impedance table ends at {end}, but the shortest bunch's spectrum \
                     reaches {needed}; extend the table"
                ),
            ));
        }
    }
    Ok(())
}
