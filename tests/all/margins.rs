//! The error of a growth rate, and the room that an optimum has before it turns unstable.

use crate::support::{Scratch, assert_close, converged, load};

const RATE: &str = "growth_rate_per_s";
const ERROR: &str = "growth_rate_error_per_s";
const EVEN: &str = "tests/data/cases/growth/robinson-loaded-even.yaml";
const SEARCH: &str = "optimize:
  maximize: lifetime_ratio_min
  vary:
    cavities.hhc.detuning: {from: 250 kHz, to: 320 kHz}
";

fn rate_at(detuning: f64) -> f64 {
    converged(&load(EVEN, &[&format!("cavities.hhc.detuning={detuning}")])).number(RATE, 0)
}

#[test]
fn an_optimum_lies_inside_its_constraint_by_the_error_and_says_how_far_it_can_move() {
    let scratch = Scratch::new();
    scratch.extending(
        "a.yaml",
        EVEN,
        &format!("{SEARCH}  subject_to: {{{RATE}: {{max: 0}}}}"),
    );
    let words = [
        "is stable",
        "The beam turns unstable if cavities.hhc.detuning is",
        "add `tolerances`",
    ];
    let outcome = scratch
        .run(&["run", "a.yaml", "--out", "out"])
        .expect(0, &words);
    assert!(!outcome.err.contains("warning"), "{}", outcome.err);
    let optimum = scratch.table("out", "optima");
    let [rate, error, detuning, down, up] = [
        RATE,
        ERROR,
        "hhc_detuning_hz",
        "hhc_detuning_hz_margin_down",
        "hhc_detuning_hz_margin_up",
    ]
    .map(|column| optimum.number(column, 0));
    assert!(
        error > 1.0 && (-0.5..0.0).contains(&(rate + error)),
        "{rate} ± {error}"
    );
    assert!(rate_at(detuning - 0.9 * down) < 0.0 && rate_at(detuning - 1.1 * down) > 0.0);
    assert!(up.is_nan() && rate_at(detuning + 70e3) < 0.0);

    // Halfway to the threshold the beam still decays, but by less than the error.
    let marginal = format!("cavities.hhc.detuning={}", detuning - 0.5 * down);
    scratch
        .run(&[
            "run",
            "out/best.yaml",
            "--out",
            "nearer",
            "--set",
            &marginal,
        ])
        .expect(
            0,
            &[
                "0 stable, 1 marginal, 0 growing",
                "Point 0 is marginal",
                "no point is stable",
            ],
        );
    let point = scratch.table("nearer", "points");
    assert_close(
        point.number(RATE, 0),
        0.5 * rate,
        0.1 * error,
        "the marginal rate",
    );
    assert_eq!(point.number("stable", 0), 0.0);
    assert!(point.text("message", 0).unwrap().contains("marginal"));

    let jitter = format!(
        "tolerances={{samples: 5, errors: {{cavities.hhc.detuning: {{within: {}}}}}}}",
        0.1 * down
    );
    let sampled = converged(&load(scratch.path("out/best.yaml"), &[&marginal, &jitter]));
    assert!(sampled.number("growth_rate_per_s_p95", 0) < 0.0);
    assert_eq!(sampled.number("stable_share", 0), 0.0);
}

#[test]
fn a_search_that_ignores_stability_gets_a_warning() {
    let scratch = Scratch::new();
    let warnings = |rest: &str| {
        load(
            scratch.extending("a.yaml", EVEN, &format!("{SEARCH}{rest}")),
            &[],
        )
        .warnings()
        .concat()
    };
    assert!(warnings("").contains("no constraint on stability"));
    assert!(warnings("  subject_to: {loop_gain: {max: 1}}").contains("no constraint on stability"));
    assert_eq!(warnings("  subject_to: {stable: {min: 1}}"), "");
    let robust = "  subject_to: {growth_rate_per_s_p95: {max: 0}}\ntolerances: {fill_noise: 1 %}";
    assert_eq!(warnings(robust), "");
}

#[test]
fn a_constraint_below_the_floor_is_named_at_the_start() {
    let scratch = Scratch::new();
    scratch.extending(
        "a.yaml",
        EVEN,
        &format!("{SEARCH}  budget: 20\n  subject_to: {{{RATE}: {{max: -50}}}}"),
    );
    let words = ["can never be met", "-35.7 /s"];
    scratch.run(&["check", "a.yaml"]).expect(0, &words);
    let outcome = scratch.run(&["run", "a.yaml"]).expect(1, &words);
    assert!(outcome.err.starts_with("warning") && !outcome.out.contains("budget"));
    let warnings = |change: &str| load(scratch.path("a.yaml"), &[change]).warnings().concat();
    assert_eq!(
        warnings("optimize.vary.stability.damping_time={from: 5 ms, to: 20 ms}"),
        ""
    );
    assert!(warnings("scan.stability.damping_time=[5 ms, 20 ms]").contains("-25 /s"));
}
