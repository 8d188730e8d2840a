//! One bunch near its microwave threshold. The rates are from `benches/vlasov.py`, which follows
//! the bunch in time, here with 640 steps a period.

use bunchscan::Table;
use serde_json::json;

use crate::support::{assert_close, converged, spec};

const RATE: &str = "growth_rate_per_s";

#[derive(Clone, Copy, Debug)]
enum Well {
    Plain,
    Flat,
    NegativeCompaction,
}

/// The resonator is given by its gigahertz, its ohms and its quality factor.
fn solve(well: Well, resonator: [f64; 3], milliamps: f64, damping_time: f64) -> Table {
    let [gigahertz, ohms, quality] = resonator;
    let mut machine = json!({
        "ring": {
            "energy": 5e9, "rf_frequency": 194.5e6, "harmonic_number": 1398,
            "momentum_compaction": 4.5e-4, "energy_spread": 7.4e-4, "energy_loss": 1.25e6,
            "rf_voltage": 6.95e6, "current": 1e-3 * milliamps,
        },
        "cavities": {"bb": {
            "frequency": 1e9 * gigahertz, "shunt_impedance": ohms, "quality_factor": quality,
        }},
        "fill": {"every": 1398},
        "stability": {"damping_time": damping_time, "modes": 1},
    });
    match well {
        Well::Plain => {}
        Well::Flat => {
            machine["cavities"]["flat"] =
                json!({"harmonic": 3, "mode": "ideal", "voltage": "flat_potential"})
        }
        Well::NegativeCompaction => machine["ring"]["momentum_compaction"] = (-4.5e-4).into(),
    }
    converged(&spec(&machine))
}

#[track_caller]
fn assert_not_stable(point: &Table, case: &str) {
    let stable = point.number("stable", 0);
    let message = point.text("message", 0).unwrap();
    assert!(
        stable == 0.0 || (stable.is_nan() && message.contains("microwave")),
        "{case}: {stable}, {message}"
    );
}

/// Boussard's threshold is at 0.18 mA for all of these, since they share one `Z/n`.
#[test]
fn a_microwave_instability_is_never_called_stable() {
    let solve = |gigahertz: f64, milliamps: f64| {
        let resonator = [gigahertz, 3600.0 * gigahertz, 2.4];
        solve(Well::Plain, resonator, milliamps, 0.0286)
    };
    for gigahertz in [18.75, 28.0, 40.0, 80.0] {
        assert_eq!(
            solve(gigahertz, 0.15).number("stable", 0),
            1.0,
            "{gigahertz} GHz"
        );
        for milliamps in [1.5, 3.0] {
            let case = format!("{gigahertz} GHz at {milliamps} mA");
            assert_not_stable(&solve(gigahertz, milliamps), &case);
        }
    }
    assert_eq!(solve(18.75, 1.5).number("stable", 0), 0.0);
}

#[test]
fn a_flat_bunch_that_drives_itself_has_its_rate() {
    let point = solve(Well::Flat, [5.0, 7500.0, 1.0], 4.62, 0.012);
    let slack = 0.03 * 1015.0 + 0.05 / 0.012;
    assert_close(point.number(RATE, 0), 1015.0, slack, "the rate");
    let frequency = point.number("growth_frequency_hz", 0);
    assert_close(frequency, 2236.0, 22.0, "its frequency");
}

#[test]
fn just_past_its_threshold_a_bunch_is_not_stable() {
    for (well, resonator, milliamps, damping_time, rate) in [
        (Well::Plain, [18.75, 67500.0, 2.4], 0.625, 0.012, 1593.0),
        (Well::Plain, [26.3, 39443.0, 1.0], 0.9843, 0.012, 108.0),
        (Well::Plain, [18.86, 16975.0, 0.6], 1.811, 0.005, 117.0),
        (Well::Plain, [5.608, 5047.2, 0.6], 2.466, 0.012, 9.7),
        (Well::Flat, [2.02, 9077.0, 3.0], 3.481, 0.012, 36.0),
        (Well::Flat, [19.338, 29006.0, 1.0], 3.619, 0.005, 158.0),
        (
            Well::NegativeCompaction,
            [15.87, 71411.0, 3.0],
            0.9628,
            0.012,
            569.0,
        ),
    ] {
        let point = solve(well, resonator, milliamps, damping_time);
        assert_not_stable(&point, &format!("the bunch that grows at {rate} /s"));
    }
}

#[test]
fn a_strong_wake_below_the_threshold_is_stable() {
    for (resonator, milliamps) in [([2.0, 3000.0, 1.0], 10.5), ([5.0, 7500.0, 1.0], 2.1)] {
        let point = solve(Well::Plain, resonator, milliamps, 0.012);
        assert_eq!(point.number("stable", 0), 1.0, "{resonator:?}");
    }
}
