//! Against the stored reference cases and the paper's printed values.

use crate::support::{FULL, Scratch, assert_close, converged, load, repository};

#[test]
fn every_reference_case_is_within_its_tolerance() {
    let mut cases = 0;
    for path in std::fs::read_dir(repository("tests/data/reference"))
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().is_some_and(|kind| kind == "csv"))
    {
        let name = path.display().to_string();
        let yaml = path.with_extension("yaml");
        let spec = load(&yaml, &[]);
        let bunches = spec.solve_bunches().unwrap();
        let mut reader = csv::Reader::from_path(&path).unwrap();
        let header = reader.headers().unwrap().clone();
        let rows: Vec<_> = reader.records().map(Result::unwrap).collect();
        assert_eq!(bunches.rows(), rows.len(), "{name}");
        for (row, record) in rows.iter().enumerate() {
            for (column, expected) in header
                .iter()
                .zip(record.iter().map(|cell| cell.parse::<f64>().unwrap()))
            {
                let tolerance = match column {
                    "bucket" => 0.0,
                    "centroid_m" => 2e-4 * record[3].parse::<f64>().unwrap(),
                    "flatness" | "skewness" => 2e-3,
                    "length_m" => 1e-5 * expected,
                    _ => 1e-4 * expected,
                };
                assert_close(
                    bunches.number(column, row),
                    expected,
                    tolerance,
                    &format!("{name}, {column}"),
                );
            }
        }
        let gain = std::fs::read_to_string(&yaml)
            .unwrap()
            .lines()
            .find_map(|line| line.strip_prefix("# loop_gain ")?.parse().ok())
            .unwrap();
        assert_close(converged(&spec).number("loop_gain", 0), gain, 0.005, &name);
        cases += 1;
    }
    assert_eq!(cases, 15);
}

#[test]
fn the_papers_printed_values_hold_to_half_a_percent() {
    let scratch = Scratch::new();
    let points = load("scans/complete-fill.yaml", &[])
        .run(scratch.path("out"))
        .unwrap()
        .table("points")
        .unwrap();
    for (row, printed) in [4.08, 4.47, 4.86, 5.27].into_iter().enumerate() {
        assert_close(
            points.number("lengthening_mean", row),
            printed,
            0.005 * printed,
            "lengthening",
        );
    }
    assert_close(
        points.number("centroid_mean_m", 0),
        -4.74e-3,
        0.005 * 4.74e-3,
        "centroid",
    );
    assert_close(
        converged(&load(FULL, &["ring.current=0"])).number("length_mean_m", 0),
        3.54e-3,
        0.005 * 3.54e-3,
        "natural length",
    );
}

#[test]
fn max_iv_has_the_known_gains_at_its_measured_thresholds() {
    let scratch = Scratch::new();
    let points = load("scans/max-iv-thresholds.yaml", &[])
        .run(scratch.path("out"))
        .unwrap()
        .table("points")
        .unwrap();
    for (row, gain) in [(0, 1.19), (4, 1.20), (8, 1.20)] {
        assert_close(points.number("loop_gain", row), gain, 0.02, "loop gain");
    }
}

#[test]
fn every_point_of_the_benchmark_converges() {
    let scratch = Scratch::new();
    let points = load("tests/data/reference/benchmark.yaml", &[])
        .run(scratch.path("out"))
        .unwrap()
        .table("points")
        .unwrap();
    assert_eq!(points.rows(), 31_620);
    assert!(
        (0..points.rows()).all(|row| points.text("status", row) == Some("converged")
            && points.number("loop_gain", row) > 0.0)
    );
}
