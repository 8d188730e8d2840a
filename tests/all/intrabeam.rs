//! Intrabeam scattering together with the equilibrium. `tests/python` compares the rates with xfields.

use crate::support::{Scratch, assert_close, assert_same_point, cases, converged, load, moves};

const GUARDS: &str = "tests/data/cases/intrabeam/guards.yaml";
const ALONE: &str = "tests/data/cases/intrabeam/no-cavity.yaml";
const MODE_1: &str = "tests/data/cases/intrabeam/mode-1.yaml";

#[test]
fn the_intrabeam_cases_meet_their_heads() {
    assert_eq!(cases::run_all("intrabeam"), 4);
}

/// In an even fill all bunches have one steady state, which a spec without scattering can be given.
#[test]
fn an_even_fill_is_the_ring_with_its_steady_sizes() {
    let main = "cavities.main={harmonic: 1, mode: active, detuning: optimal, shunt_impedance: 2 MOhm, quality_factor: 9000}";
    let probe = "stability={spectrum: true, mode_0_damper_time: 5 ms}";
    let held = "cavities.hhc.voltage=0.4 MV";
    for machine in [
        &[main, probe][..],
        &[held, "ring.rf_voltage=1.3 MV"],
        &["wakes.all={z_over_n: 0.3, resistance: 800}"],
        &[
            "ring.momentum_compaction=-8.5e-5",
            "cavities.hhc.detuning=-50 kHz",
            "ring.touschek.momentum_acceptance=20 %",
        ],
    ] {
        let spec = load(MODE_1, machine);
        let heated = converged(&spec);
        let sizes = [
            format!(
                "ring.energy_spread={}",
                heated.number("energy_spread_mean", 0)
            ),
            format!(
                "ring.touschek.emittance_x={}",
                heated.number("emittance_x_m_mean", 0)
            ),
            "intrabeam=null".into(),
        ];
        let plain = converged(&load(
            MODE_1,
            &[machine, &sizes.each_ref().map(String::as_str)].concat(),
        ));
        for name in plain.names().filter(|name| {
            [
                "length_m",
                "lifetime_s",
                "rf_acc",
                "loop_gain",
                "synchrotron",
                "coherent",
                "growth_rate_per",
                "hhc_",
            ]
            .iter()
            .any(|start| name.starts_with(start))
        }) {
            let expected = plain.number(name, 0);
            let slack = if name == "growth_rate_per_s" {
                0.5
            } else {
                3e-4 * expected.abs()
            };
            assert_close(
                heated.number(name, 0),
                expected,
                slack,
                &format!("{name} with {machine:?}"),
            );
        }
    }
}

/// Without a cavity the bunches do not act on each other, and each is a Gaussian of its own spread.
#[test]
fn each_bunch_has_the_state_of_its_own_charge() {
    let bunches = load(
        ALONE,
        &["fill={trains: 4, gap: 8, spacing: 2, guards: {profile: [4, 0.2]}}"],
    )
    .solve_bunches()
    .unwrap();
    for row in 0..3 {
        let current = bunches.number("charge_ratio", row) * 0.3 / bunches.rows() as f64;
        let alone = load(
            ALONE,
            &["fill.every=992", &format!("ring.current={current}")],
        )
        .solve_bunches()
        .unwrap();
        for name in [
            "length_m",
            "energy_spread",
            "emittance_x_m",
            "lifetime_s",
            "rf_acceptance",
        ] {
            assert_close(
                bunches.number(name, row),
                alone.number(name, 0),
                2e-5 * alone.number(name, 0),
                name,
            );
        }
        assert_close(
            bunches.number("lengthening", row),
            bunches.number("energy_spread", row) / 8e-4,
            3e-3,
            "the length",
        );
    }
}

#[test]
fn without_scattering_nothing_grows() {
    let plain = converged(&load(GUARDS, &["intrabeam=null"]));
    assert_same_point(
        &converged(&load(GUARDS, &["intrabeam.coulomb_log=0"])),
        &plain,
        1e-5,
    );
    let empty = converged(&load(GUARDS, &["ring.current=0"]));
    assert_close(
        empty.number("emittance_x_m_max", 0),
        1e-10,
        1e-16,
        "the emittance",
    );
}

#[test]
fn a_warm_scan_gives_the_cold_points_and_every_number_can_be_scanned() {
    let scratch = Scratch::new();
    let scan = [
        "scan.intrabeam.coulomb_log=[8, 14]",
        "scan.intrabeam.damping_time_x=[20 ms]",
        "scan.cavities.hhc.detuning={from: 60 kHz, to: 40 kHz, points: 21}",
    ];
    let points = load(GUARDS, &scan)
        .run(scratch.path("out"))
        .unwrap()
        .table("points")
        .unwrap();
    let cold = converged(&load(
        GUARDS,
        &[
            "intrabeam={coulomb_log: 14, damping_time_x: 20 ms}",
            "cavities.hhc.detuning=40 kHz",
        ],
    ));
    let (size, column) = moves::largest_move((&points, 41), (&cold, 0));
    assert!(size < 3e-5, "{column} moves by {size}");
}

/// Light sources have about 15 without the cut, and 8 to 10 with it.
#[test]
fn the_tail_cut_about_halves_the_logarithm() {
    let log = |choice: &str| converged(&load(ALONE, &[choice])).number("coulomb_log", 0);
    let [full, cut] = [
        "intrabeam.coulomb_log=null",
        "intrabeam.coulomb_log=tail_cut",
    ]
    .map(log);
    assert!(
        (13.0..17.0).contains(&full) && (0.45..0.7).contains(&(cut / full)),
        "{cut} and {full}"
    );
    assert_eq!(log("intrabeam.coulomb_log=12"), 12.0);
}

#[test]
fn a_beam_that_scattering_throws_out_of_its_bucket_has_no_steady_state() {
    let low = [
        "ring.rf_voltage=470 kV",
        "ring.current=20 mA",
        "fill.every=992",
    ];
    converged(&load(ALONE, &[&low[..], &["intrabeam=null"]].concat()));
    let point = load(
        ALONE,
        &[
            &low[..],
            &["intrabeam={damping_time_x: 0.5, damping_time_z: 0.8}"],
        ]
        .concat(),
    )
    .solve();
    assert!(
        point
            .text("message", 0)
            .unwrap()
            .contains("no steady state"),
        "{:?}",
        point.text("message", 0)
    );
}

#[test]
fn the_summary_the_report_and_the_mistakes_name_the_scattering() {
    let scratch = Scratch::new();
    scratch.extending(
        "a.yaml",
        GUARDS,
        "tolerances: {samples: 20, errors: {intrabeam.coulomb_log: {rms: 10 %}}}",
    );
    scratch
        .run(&["run", "a.yaml", "--out", "out"])
        .expect(0, &["horizontal emittance by between 49.8% and 83.2%"]);
    let points = scratch.table("out", "points");
    assert!(points.number("emittance_x_m_max_p95", 0) > points.number("emittance_x_m_max", 0));
    scratch.run(&["report", "out"]).expect(0, &[]);
    assert!(["emittance_x_m", "energy_spread"].iter().all(|name| {
        scratch
            .path(&format!("out/figures/train-{name}.svg"))
            .exists()
    }));
    for (change, code, words) in [
        ("ring.touschek=null", 2, "add `ring.touschek` with `optics`"),
        ("intrabeam.vertical=null", 2, "has no default"),
        ("intrabeam.damping_time_z=null", 2, "damping_time_z"),
        ("stability.damping_time=30 ms", 0, "differs from the 30 ms"),
    ] {
        scratch
            .run(&["check", "a.yaml", "--set", change])
            .expect(code, &[words]);
    }
}
