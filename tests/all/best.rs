//! Which point is the best, and the questions that a run can be asked afterwards.

use crate::support::{Scratch, TRAINS};

const SCAN: &str = "scan: {cavities.hhc.detuning: [230 kHz, 240 kHz, 260 kHz, 280 kHz]}";

#[test]
fn the_best_point_has_a_loop_gain_below_1_and_the_best_of_all_stands_beside_it() {
    let scratch = Scratch::new();
    scratch.extending("a.yaml", TRAINS, SCAN);
    let words = [
        "that has a loop gain below 1",
        "point 2",
        "best of all (point ",
        "is ruled out by loop_gain ≤ 1",
    ];
    let summary = scratch
        .run(&["run", "a.yaml", "--out", "out"])
        .expect(0, &words)
        .out;
    let points = scratch.table("out", "points");
    assert!(
        points.number("loop_gain", 1) > 1.0
            && points.number("lifetime_ratio_min", 1) > points.number("lifetime_ratio_min", 2)
    );
    assert!(
        scratch.read("out/best.yaml").contains("detuning: 260 kHz") && !summary.contains("stable")
    );
    scratch
        .run(&["show", "out", "--minimize", "lengthening_mean"])
        .expect(0, &["lowest mean lengthening factor", "  point 3  "]);
    scratch
        .run(&["show", "out", "--subject-to", "loop_gain<=0.1"])
        .expect(0, &["There is no best point"]);
    scratch
        .run(&["show", "out", "--maximize", "lifetime"])
        .expect(2, &["unknown column"]);
    scratch
        .run(&["report", "out", "--subject-to", "length_mean_m.max=12 mm"])
        .expect(0, &[]);
    assert!(
        scratch
            .read("out/report.html")
            .contains("<th></th><th>point 3</th>")
    );
    assert!(scratch.read("out/best.yaml").contains("detuning: 260 kHz"));
}

#[test]
fn the_spec_may_choose_otherwise_or_leave_none() {
    let scratch = Scratch::new();
    scratch.extending(
        "a.yaml",
        TRAINS,
        &format!(
            "{SCAN}\nbest: {{maximize: lengthening_mean, subject_to: {{loop_gain: {{max: 9}}}}}}"
        ),
    );
    scratch
        .run(&["run", "a.yaml", "--out", "any"])
        .expect(0, &["the beam would not stay on it"]);
    assert!(scratch.read("any/best.yaml").contains("detuning: 230 kHz"));
    scratch
        .run(&[
            "run",
            "a.yaml",
            "--out",
            "none",
            "--set",
            "best=null",
            "--set",
            "scan.cavities.hhc.detuning=[230 kHz, 240 kHz]",
        ])
        .expect(0, &["no point has a loop gain below 1"]);
    assert!(!scratch.path("none/best.yaml").exists());
}
