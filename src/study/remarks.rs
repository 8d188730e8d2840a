//! What a point's message says of its growth rates, although it has converged.

use crate::spec::Design;
use crate::stability::growth::{Growth, ModeKind};
use crate::units::significant;

pub const NO_PEAK: &str =
    "no coherent frequency: the beam has no charge, or the peak of its response does not converge";

pub fn of_growth<'a>(design: &'a Design, growth: &'a Growth) -> impl Iterator<Item = String> + 'a {
    let lacks_a_number = growth.numbered.iter().any(Option::is_none).then(|| {
        "a mode number has no rate: it does not converge, or lies behind too many faster modes"
            .into()
    });
    feedback_remarks(design, growth)
        .chain(marginal_remark(growth))
        .chain(bound_remarks(growth))
        .chain(lacks_a_number)
}

fn feedback_remarks<'a>(
    design: &'a Design,
    growth: &'a Growth,
) -> impl Iterator<Item = String> + 'a {
    let grows_alone = |cavity: usize| {
        growth
            .modes
            .iter()
            .any(|mode| mode.kind == ModeKind::Loop(cavity))
    };
    design
        .cavity_names
        .iter()
        .enumerate()
        .filter(move |&(cavity, _)| grows_alone(cavity))
        .map(|(_, name)| format!("the feedback loop of {name} is unstable with no beam at all"))
}

fn marginal_remark(growth: &Growth) -> Option<String> {
    growth.is_marginal().then(|| {
        format!(
            "marginal: the growth rate of {} /s is within its error of {} /s, so the beam may grow \
             or decay",
            significant(growth.rate, 2),
            significant(growth.error, 2)
        )
    })
}

/// What the bound on a point's work, or a rate that has not converged, has left open.
fn bound_remarks(growth: &Growth) -> impl Iterator<Item = String> {
    let approximate = growth
        .doubt
        .as_ref()
        .map(|cause| format!("the beam is unstable, but its growth rate is approximate: {cause}"));
    let short = growth.is_cut_short.then(|| {
        "slower modes may be missing from the list, since finding them takes long; give \
         `stability.modes` to have them all the same"
            .into()
    });
    approximate.into_iter().chain(short)
}
