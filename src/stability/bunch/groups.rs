//! Sorts bunches into groups of nearly one shape, so that one response serves each group.
//!
//! Where a bunch lies and how much it induces are kept exactly, bunch by bunch. Only its shape and
//! its own wake are those of its group.

use nalgebra::{Matrix4, Vector4};

use super::resampling::{edges, resample};
use crate::equilibrium::{Bunch, Density, Equilibrium};
use crate::numerics::mesh::Mesh;

/// A bunch ends where its density, times its length, has fallen to the exponential of this.
const EDGE: f64 = -16.5;
/// A group whose features spread by less than this is not worth splitting.
const ALIKE: f64 = 2e-4;
/// An even spread needs 1.15.
const MOST_STRETCH: f64 = 1.3;
/// Below this kurtosis a bunch may have two wells. A quartic well gives 2.19.
const TWO_WELLS: f64 = 2.0;
/// Below this kurtosis a bunch's well counts as flat.
const FLAT: f64 = 2.3;

/// The rough relative change in a bunch's frequencies for a unit of skewness, and below for a unit
/// of kurtosis and of its own wake's strength. For the log of its length it is 1.
const PER_SKEWNESS: f64 = 0.25;
const PER_KURTOSIS: f64 = 0.15;
const PER_OWN_WAKE: f64 = 0.25;
/// An own wake that shifts the frequencies by more than this fraction can couple the bunch's modes,
/// and so make it unstable by itself.
const STRONG_WAKE: f64 = 0.15;
/// A profile has so many more samples than the mesh has nodes, since they do not fall on those. It
/// takes no more than `MOST_NODES` of them into account, which is ample for degree 96.
const EXTRA_SAMPLES: usize = 8;
const MOST_NODES: usize = 400;

/// The density of one bunch, or the mean density of several.
#[derive(Clone, Debug)]
pub struct Profile {
    /// The log density at even steps from one edge to the other.
    pub logs: Vec<f64>,
    pub width: f64,
    pub charge_ratio: f64,
}

/// The group with the least Landau damping.
#[derive(Clone, Copy, Debug)]
pub struct Sharpest {
    pub group: usize,
    /// Measures of its spread of synchrotron frequencies, and of its own wake.
    pub spread: f64,
    pub own_wake: f64,
}

struct Member {
    profile: Profile,
    /// Length, skewness, kurtosis and own wake, each scaled to the relative change in frequency
    /// that it brings.
    features: Vector4<f64>,
    kurtosis: f64,
    peak_current: f64,
}

struct Group {
    members: Vec<usize>,
    mean: Vector4<f64>,
    /// The charge-weighted sum of squares about the mean.
    scatter: Matrix4<f64>,
    /// The bunch that stands for it.
    profile: Profile,
}

pub struct Groups {
    members: Vec<Member>,
    groups: Vec<Group>,
    /// How many bunches were set apart at the start.
    apart: usize,
    /// Where the wake is strong, the bunch with the highest peak current.
    densest: Option<usize>,
    /// Whether a bunch may be unstable in its own wake.
    pub has_strong_wake: bool,
}

impl Groups {
    pub fn new(equilibrium: &Equilibrium) -> Self {
        let members = members(equilibrium);
        let all = || 0..members.len();
        let greatest = |key: &dyn Fn(&Member) -> f64| {
            all().max_by(|&a, &b| key(&members[a]).total_cmp(&key(&members[b])))
        };
        // A bunch that is unstable by itself is an extreme one, which a mean would hide.
        let mut apart: Vec<usize> = Vec::new();
        let has_strong_wake = !equilibrium.model().short_range.is_empty()
            || members.iter().any(|member| member.features.w > STRONG_WAKE);
        let mut densest = None;
        if has_strong_wake {
            densest = greatest(&|member| member.peak_current);
            apart.extend(greatest(&|member| member.profile.charge_ratio));
            apart.extend(densest);
        }
        apart.extend(
            greatest(&|member| -member.kurtosis)
                .filter(|&bunch| members[bunch].kurtosis < TWO_WELLS),
        );
        apart.sort_unstable();
        apart.dedup();
        let rest: Vec<usize> = all().filter(|bunch| !apart.contains(bunch)).collect();
        let lists = apart
            .iter()
            .map(|&bunch| vec![bunch])
            .chain((!rest.is_empty()).then_some(rest));
        let groups = lists.map(|list| Group::of(list, &members)).collect();
        Self {
            members,
            groups,
            apart: apart.len(),
            densest,
            has_strong_wake,
        }
    }

    /// Halves the most scattered group along its main axis, until there are so many or all are
    /// alike.
    pub fn split_into(&mut self, count: usize) {
        while self.groups.len() < count + self.apart {
            let mixed =
                (0..self.groups.len()).filter(|&index| self.groups[index].is_mixed(&self.members));
            let scatter = |index: usize| self.groups[index].scatter.trace();
            let Some(index) = mixed.max_by(|&a, &b| scatter(a).total_cmp(&scatter(b))) else {
                return;
            };
            let group = &self.groups[index];
            let axes = group.scatter.symmetric_eigen();
            let axis = axes.eigenvectors.column(axes.eigenvalues.imax());
            let (above, below): (Vec<usize>, Vec<usize>) = group
                .members
                .iter()
                .partition(|&&bunch| (self.members[bunch].features - group.mean).dot(&axis) > 0.0);
            let mut halves = [above, below].map(|list| Group::of(list, &self.members));
            // Two means spread less than their bunches do. Moved apart until they spread alike, as
            // the nodes of a Gauss rule are, they give an error of fourth order.
            let between = |half: &Group| {
                half.charge(&self.members) * (half.mean - group.mean).dot(&axis).powi(2)
            };
            let stretch = (axes.eigenvalues.max() / halves.iter().map(between).sum::<f64>())
                .sqrt()
                .min(MOST_STRETCH);
            let centre = mean(&group.members, &self.members);
            for half in halves
                .iter_mut()
                .filter(|half| half.is_mixed(&self.members))
            {
                half.profile.move_towards(&centre, 1.0 - stretch);
            }
            let [above, below] = halves;
            self.groups[index] = above;
            self.groups.push(below);
        }
    }

    /// The group of each bunch.
    pub fn membership(&self) -> Vec<usize> {
        let mut membership = vec![0; self.members.len()];
        for (index, group) in self.groups.iter().enumerate() {
            group
                .members
                .iter()
                .for_each(|&bunch| membership[bunch] = index);
        }
        membership
    }

    /// Whether the bunch lies in a flat well, where a small change of shape is a large change of
    /// frequency.
    pub fn has_flat_well(&self) -> bool {
        self.members.iter().any(|member| member.kurtosis < FLAT)
    }

    /// The group in the most harmonic well. There is none if a flat well or a strong wake may give any
    /// bunch a sharp mode of its own.
    pub fn sharpest(&self) -> Option<Sharpest> {
        let describe = |(group, own): (usize, &Group)| {
            let skewness = own.mean.y / PER_SKEWNESS;
            let kurtosis = own.mean.z / PER_KURTOSIS;
            Sharpest {
                group,
                // A cubic term of the potential changes the frequency only in second order.
                spread: (kurtosis - 3.0 - 4.0 / 3.0 * skewness * skewness).abs(),
                own_wake: own.mean.w,
            }
        };
        let all = self.groups.iter().enumerate().map(describe);
        all.min_by(|a, b| a.spread.total_cmp(&b.spread))
            .filter(|_| !self.has_strong_wake && !self.has_flat_well())
    }

    /// The likeliest bunch to be unstable in its own wake, if any may be.
    pub fn densest(&self) -> Option<&Profile> {
        self.densest.map(|bunch| &self.members[bunch].profile)
    }

    pub fn profiles(&self) -> impl Iterator<Item = &Profile> {
        self.groups.iter().map(|group| &group.profile)
    }
}

impl Profile {
    /// The bunch's rms length and its highest density.
    pub fn length_and_peak(&self) -> (f64, f64) {
        let step = self.width / (self.logs.len() - 1) as f64;
        let moment = |power: i32| {
            let terms = (0..).zip(&self.logs);
            terms
                .map(|(node, log)| log.exp() * f64::from(node).powi(power))
                .sum::<f64>()
        };
        let [total, first, second] = [0, 1, 2].map(moment);
        let highest = self.logs.iter().copied().fold(f64::MIN, f64::max);
        (
            step * (second / total - (first / total).powi(2)).sqrt(),
            highest.exp() / (total * step),
        )
    }

    fn move_towards(&mut self, other: &Self, fraction: f64) {
        self.logs
            .iter_mut()
            .zip(&other.logs)
            .for_each(|(own, other)| *own += fraction * (other - *own));
        self.width += fraction * (other.width - self.width);
        self.charge_ratio += fraction * (other.charge_ratio - self.charge_ratio);
    }
}

/// The mean profile of the listed bunches, weighted by charge.
fn mean(list: &[usize], members: &[Member]) -> Profile {
    let mut mean = members[list[0]].profile.clone();
    let mut charge = 0.0;
    for own in list.iter().map(|&bunch| &members[bunch].profile) {
        charge += own.charge_ratio;
        mean.move_towards(own, own.charge_ratio / charge);
    }
    mean
}

impl Group {
    fn is_mixed(&self, members: &[Member]) -> bool {
        self.scatter.trace() > ALIKE * ALIKE * self.charge(members)
    }
    fn of(list: Vec<usize>, members: &[Member]) -> Self {
        let mut group = Self {
            profile: mean(&list, members),
            members: list,
            mean: Vector4::zeros(),
            scatter: Matrix4::zeros(),
        };
        let weighted = || {
            group
                .members
                .iter()
                .map(|&bunch| (members[bunch].profile.charge_ratio, members[bunch].features))
        };
        let mean = weighted()
            .map(|(charge, features)| features * charge)
            .sum::<Vector4<f64>>()
            / group.charge(members);
        group.scatter = weighted()
            .map(|(charge, features)| (features - mean) * (features - mean).transpose() * charge)
            .sum();
        group.mean = mean;
        group
    }

    fn charge(&self, members: &[Member]) -> f64 {
        self.members
            .iter()
            .map(|&bunch| members[bunch].profile.charge_ratio)
            .sum()
    }
}

fn members(equilibrium: &Equilibrium) -> Vec<Member> {
    let model = equilibrium.model();
    let mut density = Density::default();
    let member = |bunch: Bunch| {
        equilibrium.read_density(bunch.number, &mut density);
        let Density { mesh, logs } = &density;
        let charge_ratio = bunch.charge_ratio;
        let samples = EXTRA_SAMPLES + mesh.nodes.min(MOST_NODES);
        let (skewness, kurtosis) = density.skewness_and_kurtosis(&bunch);
        let edges = edges(logs, EDGE - bunch.length.ln());
        // The strength of a short-range wake is not known here, and is taken to be high.
        let strength = if model.short_range.is_empty() {
            model.own_strength() * bunch.length
        } else {
            1.0
        };
        let own_wake = PER_OWN_WAKE * strength * charge_ratio / model.machine.fill.heaviest();
        Member {
            profile: Profile {
                logs: resample(logs, Mesh::over(edges, samples)),
                width: (edges[1] - edges[0]) * mesh.step,
                charge_ratio,
            },
            features: Vector4::new(
                bunch.length.ln(),
                PER_SKEWNESS * skewness,
                PER_KURTOSIS * kurtosis,
                own_wake,
            ),
            kurtosis,
            peak_current: charge_ratio * bunch.square,
        }
    };
    equilibrium.bunches().map(member).collect()
}
