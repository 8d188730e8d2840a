//! Sorts bunches into groups of nearly one shape, so that one response serves each group.
//!
//! Where a bunch lies and how much it induces are kept exactly, bunch by bunch. Only its shape and
//! its own wake are those of its group.

use nalgebra::{Matrix4, Vector4};

use super::features::{self, Features, Gauge, Sharpest};
use super::profile::Profile;
use crate::equilibrium::{Bunch, Density, Equilibrium};

/// A group whose features spread by less than this is not worth splitting.
const ALIKE: f64 = 2e-4;
/// An even spread needs 1.15.
const MOST_STRETCH: f64 = 1.3;
/// Below this kurtosis a bunch may have two wells. A quartic well gives 2.19.
const TWO_WELLS: f64 = 2.0;
struct Member {
    profile: Profile,
    features: Vector4<f64>,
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
        let gauge = Gauge::new(equilibrium.model());
        let mut density = Density::default();
        let member = |bunch: Bunch| {
            equilibrium.read_density(bunch.number, &mut density);
            Member {
                profile: Profile::new(&bunch, &density),
                features: gauge.features(&bunch, &density).0,
                peak_current: bunch.charge_ratio * bunch.square,
            }
        };
        let members: Vec<Member> = equilibrium.bunches().map(member).collect();
        let all = || 0..members.len();
        let greatest = |key: &dyn Fn(&Member) -> f64| {
            all().max_by(|&a, &b| key(&members[a]).total_cmp(&key(&members[b])))
        };
        // A bunch that is unstable by itself is an extreme one, which a mean would hide.
        let mut apart: Vec<usize> = Vec::new();
        let has_strong_wake = members
            .iter()
            .any(|member| gauge.has_strong_wake(Features(member.features)));
        let mut densest = None;
        if has_strong_wake {
            densest = greatest(&|member| member.peak_current);
            apart.extend(greatest(&|member| member.profile.charge_ratio));
            apart.extend(densest);
        }
        apart.extend(
            greatest(&|member| -member.features.z)
                .filter(|&bunch| Features(members[bunch].features).kurtosis() < TWO_WELLS),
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
        self.members
            .iter()
            .any(|member| Features(member.features).has_flat_well())
    }

    /// The group in the most harmonic well. There is none if a flat well or a strong wake may give any
    /// bunch a sharp mode of its own.
    pub fn sharpest(&self) -> Option<Sharpest> {
        features::sharpest(self.groups.iter().map(|group| Features(group.mean)))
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
