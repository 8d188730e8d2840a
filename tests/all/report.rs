//! The page and its figures.

use crate::support::{Outcome, Scratch, TRAINS, as_settings, python, repository};

const HOSTILE: &str = "</script><img src=x onerror=alert(1)>&\"";

fn reported(base: &str, rest: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.extending("a.yaml", base, rest);
    scratch
        .run(&["run", "a.yaml", "--out", "out"])
        .expect(0, &[]);
    scratch.run(&["report", "out"]).expect(0, &["report.html"]);
    scratch
}

#[track_caller]
fn assert_drawn(scratch: &Scratch, figure: &str, words: &[&str]) {
    let svg = scratch.read(&format!("out/figures/{figure}.svg"));
    assert!(scratch.read("out/report.html").contains(&svg) && !svg.contains("NaN"));
    words
        .iter()
        .for_each(|word| assert!(svg.contains(word), "{figure} lacks `{word}`"));
}

#[test]
fn a_grid_has_maps_curves_and_a_point() {
    let axes = "scan:\n  cavities.hhc.shunt_impedance: [1.39 MOhm, 1.2 MOhm]\n  ring.rf_voltage: \
             {from: 200 kV, to: 700 kV, points: 6}\n  cavities.hhc.detuning: \
             {from: 300 kHz, to: 220 kHz, points: 9}";
    let scratch = reported(TRAINS, &format!("{axes}\noutput: {{bunches: false}}"));
    assert_drawn(
        &scratch,
        "lifetime_ratio_min-by-hhc_detuning_hz-and-ring_rf_voltage_v",
        &[
            "Detuning of hhc (kHz)",
            "Main RF voltage (kV)",
            "Worst-bunch lifetime gain",
            "Shunt impedance of hhc = 1.39 MΩ",
            "loop gain = 1",
            "loop gain ≥ 1",
            "url(#hatch",
            "failed",
            "best",
        ],
    );
    assert!((9..=12).contains(&scratch.names("out/figures").len()));
    assert!(!scratch.path("out/figures/train-charge_ratio.svg").exists());
    scratch
        .run(&["report", "out", "--metric", "all,skewness"])
        .expect(0, &[]);
    assert_drawn(
        &scratch,
        "centroid_spread_m-by-hhc_shunt_impedance_ohm",
        &["(MΩ)", "Range of the centroid (mm)"],
    );
    assert_drawn(
        &scratch,
        "bunch-profiles",
        &["head (0)", "middle (12)", "tail (24)"],
    );
    for column in [
        "skewness",
        "length_m",
        "centroid_m",
        "lifetime_ratio",
        "hhc_voltage_v",
    ] {
        assert_drawn(&scratch, &format!("train-{column}"), &["Bucket"]);
    }
    scratch
        .run(&[
            "report",
            "out",
            "--slice",
            "cavities.hhc.shunt_impedance=1.2MOhm",
            "--metric",
            "dip_max",
            "--point",
            "41,44",
            "--buckets",
            "29-32",
        ])
        .expect(0, &[]);
    let page = scratch.read("out/report.html");
    assert!(
        page.contains("Shunt impedance of hhc = 1.2 MΩ")
            && page.contains("Point 41")
            && !scratch
                .names("out/figures")
                .iter()
                .any(|name| name.starts_with("loop_gain"))
    );
    assert_drawn(&scratch, "compared-profiles", &["point 41", "point 44"]);
    assert_drawn(&scratch, "train-profiles", &["bucket 29", "bucket 32"]);
    for (option, value, cause) in [
        ("--metric", "dip_mx", "dip_max"),
        ("--slice", "detuning=1", "no axis"),
        ("--slice", "hhc_detuning_hz=1 GHz", "outside"),
        ("--point", "108", "0 to 107"),
        ("--buckets", "26", "empty"),
    ] {
        scratch
            .run(&["report", "out", option, value])
            .expect(2, &[cause]);
    }
    scratch
        .run(&["report", "out", "--point", "0"])
        .expect(0, &[]);
    assert!(
        scratch
            .read("out/report.html")
            .contains("no equilibrium to draw")
    );
}

#[test]
fn a_search_has_progress_guards_and_a_trade_off() {
    let scratch = reported(
        "scans/loop-gain-optimum.yaml",
        "scan: {optimize.subject_to.flatness_min.min: [0.75, 0.77, 0.9]}",
    );
    assert_drawn(&scratch, "search-progress", &["best so far", "optimum"]);
    assert_drawn(&scratch, "search-guard-profile", &["start", "best"]);
    assert_drawn(
        &scratch,
        "lifetime_ratio_min-by-flatness_min_min",
        &["not feasible", "Lower limit on the smallest flatness"],
    );
}

#[test]
fn a_search_opens_on_its_result_and_draws_guards_only_if_it_has_some() {
    let search = "optimize: {maximize: lifetime_ratio_min, vary: {cavities.hhc.detuning: {from: 240 kHz, to: 300 kHz}}}";
    for (fill, figures) in [
        ("", &["search-lifetime"][..]),
        (
            "fill: {guards: {count: 3}}",
            &["search-guard-profile", "search-lifetime"],
        ),
    ] {
        let scratch = reported(TRAINS, &format!("{search}\n{fill}"));
        let page = scratch.read("out/report.html");
        let first_screen = page.split("</main>").next().unwrap();
        assert_eq!(first_screen.matches("<svg").count(), figures.len());
        assert!(
            figures.iter().all(
                |name| first_screen.contains(&scratch.read(&format!("out/figures/{name}.svg")))
            )
        );
        assert_eq!(
            scratch
                .path("out/figures/search-guard-profile.svg")
                .exists(),
            !fill.is_empty()
        );
    }
}

#[test]
fn a_summary_speaks_in_plain_words() {
    let scratch = reported(
        "tests/data/cases/growth/robinson-loaded-even.yaml",
        "scan: {cavities.hhc.detuning: [260 kHz, 330 kHz]}",
    );
    let words = [
        "Point 0 has the longest lifetime, but is unstable: Robinson's mode grows at 58",
        "every mode decays faster than 35.7 /s",
        "below −35.7 /s",
        "Worst-bunch lifetime gain",
    ];
    scratch.run(&["show", "out"]).expect(0, &words);
    for loose in ["lifetime", "Lifetime_ratio", "touschek_lifetime"] {
        scratch
            .run(&["show", "out", "--maximize", loose])
            .expect(2, &["did you mean `lifetime_ratio_min`"]);
    }
    let results = bunchscan::Results::open(scratch.path("out")).unwrap();
    for (table, mend) in [
        ("profiles", "output: {profiles: true}"),
        ("samples", "`tolerances`"),
        ("tracking", "bunchscan track"),
        ("bunch", "`bunches`"),
    ] {
        assert!(
            results.table(table).unwrap_err().to_string().contains(mend),
            "{table}"
        );
    }
}

#[test]
fn a_map_shows_which_mode_limits_where() {
    let scratch = reported(
        "tests/data/cases/growth/robinson-loaded-even.yaml",
        "scan: {ring.current: [0.45, 0.5], cavities.hhc.detuning: [235 kHz, 260 kHz, 330 kHz]}",
    );
    assert_drawn(
        &scratch,
        "growth_motion-by-hhc_detuning_hz-and-ring_current_a",
        &[
            "Robinson",
            "mode 1",
            "all modes well damped",
            "growth rate = 0",
            "not stable",
        ],
    );
    assert_drawn(
        &scratch,
        "growth_motion-by-hhc_detuning_hz",
        &["Robinson", "Growth rate (/s)"],
    );
}

fn report_of_a_hostile_name() -> Scratch {
    let [name, axis] = [HOSTILE.into(), format!("cavities.{HOSTILE}.detuning")]
        .map(|text| serde_json::to_string(&text).unwrap());
    let cavity = format!(
        "cavities: {{hhc: null, {name}: {{harmonic: 3, shunt_impedance: 1.39 MOhm, \
         quality_factor: 2e4}}}}"
    );
    reported(
        TRAINS,
        &format!(
            "{cavity}\nscan: {{ring.energy: [2 GeV, 2.1 GeV], ring.current: [0.4, 0.45, 0.5], \
             {axis}: [220 kHz, 240 kHz, 260 kHz, 280 kHz]}}"
        ),
    )
}

#[test]
fn the_page_has_names_as_text() {
    let page = report_of_a_hostile_name().read("out/report.html");
    assert!(
        !page.contains("<img")
            && !page.contains(" src=\"")
            && page.contains("&lt;img")
            && page.matches("</script>").count() == 3
    );
}

/// Runs a script of `tests/browser` on these folders. With `BUNCHSCAN_SCREENSHOTS` set to a folder, it leaves
/// pictures there.
fn browse(script: &str, folders: &[std::path::PathBuf]) {
    let path = std::env::var_os("PATH").unwrap_or_default();
    let browser = std::env::split_paths(&path)
        .flat_map(|folder| {
            ["chromium", "chromium-browser", "google-chrome"].map(|name| folder.join(name))
        })
        .find(|path| path.exists())
        .expect("Chromium on the PATH");
    let output = python()
        .arg("-B")
        .arg(repository("tests/browser").join(script))
        .arg(browser)
        .args(folders)
        .output();
    Outcome::from(output.unwrap()).expect(0, &[]);
}

#[test]
#[ignore = "needs Chromium, and Python with playwright and pyarrow"]
fn a_browser_answers_on_the_first_screen_and_shows_names_as_text() {
    browse("explore.py", &[report_of_a_hostile_name().path("out")]);
}

#[test]
#[ignore = "needs Chromium, and Python with playwright"]
fn every_section_of_every_kind_of_report_can_be_read_at_both_widths() {
    let scratch = Scratch::new();
    let errors = "tolerances={samples: 30, fill_noise: 3 %, errors: {cavities.hhc.detuning: {rms: 2 kHz}, ring.rf_voltage: {within: 0.5 %}, cavities.hhc.shunt_impedance: {rms: 2 %}}}";
    let kinds: [(&str, &[&str]); 9] = [
        (
            "als-u-scan",
            &[
                "scan.cavities.hhc.detuning={step: 15 kHz}",
                "scan.fill.guards.excess={step: 1}",
            ],
        ),
        ("robust-optimum", &[errors]),
        (
            "lifetime-vs-flatness",
            &["scan.optimize.subject_to.flatness_min.min=[0.75, 0.77, 0.9]"],
        ),
        (
            "intrabeam-optimum",
            &["optimize.budget=60", "stability.spectrum=true"],
        ),
        ("max-iv-mode-1", &[]),
        (
            "compare-fills",
            &["scan.cavities.hhc.detuning={step: 30 kHz}"],
        ),
        ("complete-fill", &[errors]),
        ("taper", &[errors, "stability.damping_time=14 ms"]),
        ("tracking-comparison", &[]),
    ];
    for (name, overrides) in kinds {
        let spec = repository(&format!("scans/{name}.yaml"));
        let mut arguments = match name {
            "tracking-comparison" => vec!["track", "--turns", "300", "--particles", "1000"],
            _ => vec!["run"],
        };
        arguments.extend([spec.to_str().unwrap(), "--out", name]);
        arguments.extend(as_settings(overrides));
        let run = scratch.run(&arguments);
        assert!(run.out.contains("Finished"), "{name}: {}", run.err);
        scratch.run(&["report", name]).expect(0, &[]);
    }
    browse("layout.py", &kinds.map(|kind| scratch.path(kind.0)));
}
