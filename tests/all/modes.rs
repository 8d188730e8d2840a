//! The rates of chosen modes, the damper of mode 0, and the synchrotron frequencies.

use crate::support::{Scratch, assert_close, cases, converged, load, repository};

const TWO: &str = "tests/data/cases/modes/two-modes.yaml";
const RIGID: &str = "tests/data/cases/modes/frequencies-main-cavity.yaml";

#[test]
fn the_cases_of_modes_meet_their_heads() {
    assert_eq!(cases::run_all("modes"), 4);
}

#[test]
fn in_an_even_fill_the_damper_acts_on_mode_0_as_a_bunch_by_bunch_one_and_on_no_other() {
    let rates = |damper: &str| {
        let point = converged(&load(TWO, &[damper]));
        [0, 1].map(|mode| point.number(&format!("growth_rate_mode_{mode}_per_s"), 0))
    };
    let own = rates("stability.mode_0_damper_time=5 ms");
    let of_all = rates("stability.damper_time=5 ms");
    let without = rates("stability.modes=1");
    assert_close(own[0], of_all[0], 2.0, "mode 0");
    assert_close(own[1], without[1], 2.0, "mode 1");
    assert!(own[0] < without[0] - 50.0 && of_all[1] < without[1] - 50.0);
}

/// At a low current both are `f0 √(α h V |cos φs| / 2π E)`.
#[test]
fn both_frequencies_tend_to_that_of_a_single_particle() {
    let point = converged(&load(RIGID, &["ring.current=0.01 mA"]));
    let cosine = (1.0 - (217.0_f64 / 600.0).powi(2)).sqrt();
    let expected =
        500.417e6 / 328.0 * (2.11e-4 * 328.0 * 6e5 * cosine / (std::f64::consts::TAU * 2e9)).sqrt();
    for column in ["coherent_frequency_hz", "synchrotron_frequency_hz_mean"] {
        assert_close(point.number(column, 0), expected, 2e-3 * expected, column);
    }
}

#[test]
fn the_report_draws_the_response_and_check_gives_the_frequency() {
    let scratch = Scratch::new();
    let spec = repository(RIGID);
    let spec = spec.to_str().unwrap();
    scratch
        .run(&["check", spec])
        .expect(0, &["Hz at zero current"]);
    scratch.run(&["run", spec, "--out", "out"]).expect(0, &[]);
    scratch.run(&["report", "out"]).expect(0, &[]);
    assert!(scratch.path("out/figures/coherent-response.svg").exists());
}
