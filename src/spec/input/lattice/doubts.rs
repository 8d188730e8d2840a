//! Checks an optics table against itself and against the ring.

use std::f64::consts::TAU;

use crate::machine::lattice::Twiss;
use crate::machine::lattice::survey::Survey;
use crate::units::significant;

/// Functions that move by less than this in all are flat: 10% for a beta function, and 1 mm for a
/// dispersion.
const FLAT_BETA: f64 = 0.1;
const FLAT_DISPERSION: f64 = 1e-3;
/// Slopes that are missing leave all of a function's change unexplained, and slopes of the wrong sign
/// twice that. Rounding to three decimals leaves a tenth.
const CONTRADICTED: f64 = 0.5;
/// Rows are too far apart if this fraction of the length is coarse and this fraction of some function
/// is unexplained. In thinned tables of a hybrid and a FODO cell, lifetimes are right to 0.5% until
/// then.
const COARSE: f64 = 0.2;
/// Rows that are all at like places leave nothing unexplained, but are coarse nearly throughout.
const ALL_COARSE: f64 = 0.9;
/// A real ring's mean dispersion is within a factor of two of `R/ν²`, and bends the beam by 2π. A
/// wrong unit is a factor of 100 or more.
const IMPLAUSIBLE_SIZE: f64 = 5.0;
const IMPLAUSIBLE_BENDING: f64 = 2.0;

fn of_betas(survey: &Survey) -> f64 {
    let [across, upright] = survey.betas.map(|beta| beta.unexplained(FLAT_BETA));
    across.max(upright)
}

fn of_dispersions(survey: &Survey) -> f64 {
    let [across, upright] = survey
        .dispersions
        .map(|plane| plane.unexplained(FLAT_DISPERSION));
    across.max(upright)
}

fn is_off(ratio: f64, factor: f64) -> bool {
    !(factor.recip()..factor).contains(&ratio)
}

fn with_opposite_alphas(rows: &[Twiss]) -> Vec<Twiss> {
    let mut rows = rows.to_vec();
    for plane in rows.iter_mut().flat_map(|row| &mut row.planes) {
        plane.alpha = -plane.alpha;
    }
    rows
}

/// What is likely wrong with these rows, which are one period of a ring.
pub fn of_optics(rows: &[Twiss], circumference: f64) -> Vec<String> {
    let survey = Survey::of(rows, circumference);
    let has_dispersion = rows.iter().any(|row| row.planes[0].dispersion != 0.0);
    let [betas, dispersions] = [of_betas(&survey), of_dispersions(&survey)];
    let is_coarse =
        survey.coarse > ALL_COARSE || (survey.coarse > COARSE && betas.max(dispersions) > COARSE);
    let mut doubts = Vec::new();
    if betas > CONTRADICTED
        && of_betas(&Survey::of(&with_opposite_alphas(rows), circumference)) < COARSE * betas
    {
        doubts.push(
            "has alphas of the wrong sign, so its optics between the rows are wrong; α is −β′/2"
                .into(),
        );
    } else if is_coarse {
        doubts.push(format!(
            "has rows that are too far apart to interpolate the optics over {:.0}% of its length, or \
             alphas that contradict the slope of β, so the lifetime may be far off; give a row at the \
             end of every element, with α = −β′/2",
            100.0 * survey.coarse
        ));
    } else if betas > CONTRADICTED {
        doubts.push("has alphas that contradict the slope of β, so its optics are wrong; α is −β′/2, with β and s in one unit".into());
    }
    // Rows that disagree say little about the dispersion, unless it is far too large.
    let can_tell = doubts.is_empty();
    let size = survey.relative_dispersion;
    if !has_dispersion {
        doubts.push(
            "has a dispersion of zero everywhere, which no ring has, so the lifetime is wrong; from \
             ptc_twiss, select the columns DISP1 to DISP4".into(),
        );
    } else if is_off(size, IMPLAUSIBLE_SIZE)
        && is_off(survey.bending / TAU, IMPLAUSIBLE_BENDING)
        && (can_tell || size > IMPLAUSIBLE_SIZE.powi(2))
    {
        doubts.push(format!(
            "has a dispersion of {} times what a ring of this size and tune has, so the lifetime is \
             wrong; give it in metres, or put its unit in the header, as in `dx [mm]` and `dpx [mrad]`",
            significant(size, 2)
        ));
    } else if can_tell && dispersions > CONTRADICTED {
        doubts.push(
            "has a D′ that contradicts the slope of the dispersion, so its optics are wrong; check the \
             sign and the unit of both columns".into(),
        );
    }
    doubts
}
