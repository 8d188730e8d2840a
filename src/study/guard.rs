//! Keeps a fault of the program in one point from ending the whole run.
//!
//! Without this, a panic would stop a night's scan, and then stop every resume at the same point.

use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::equilibrium::{Failure, Status};

/// Turns a panic into a failure. The caller must then discard whatever `work` may have left half
/// changed.
pub fn catch<T>(work: impl FnOnce() -> T) -> Result<T, Failure> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|payload| {
        let text = payload.downcast_ref::<String>().map(String::as_str);
        let cause = text
            .or(payload.downcast_ref::<&str>().copied())
            .unwrap_or("no cause is known");
        let message = format!(
            "bunchscan {} has a fault at this point ({cause}); please report it to the developers, \
             with spec.yaml and the point's number",
            env!("CARGO_PKG_VERSION")
        );
        Failure::new(Status::Stalled, message)
    })
}

/// In the unit tests, a machine with this `stability.modes` panics once its rows are written.
#[cfg(test)]
pub const FAULTY_MODES: usize = 13;

#[cfg(test)]
mod tests {
    use super::FAULTY_MODES;
    use crate::Spec;

    #[test]
    fn a_panic_fails_its_own_point_or_sample_and_no_other() {
        let folder = tempfile::tempdir().unwrap();
        let run = |name: &str, study: String| {
            let yaml = format!("extends: tests/data/cases/growth/quiet-loaded-even.yaml\n{study}");
            Spec::from_yaml(&yaml, &[])
                .unwrap()
                .run(folder.path().join(name))
                .unwrap()
        };
        let scan = run(
            "scan",
            format!("scan: {{stability.modes: [12, {FAULTY_MODES}, 14]}}"),
        );
        let points = scan.table("points").unwrap();
        let statuses = [0, 1, 2].map(|row| points.text("status", row).unwrap());
        assert_eq!(statuses, ["converged", "stalled", "converged"]);
        assert!(
            points
                .text("message", 1)
                .unwrap()
                .contains("please report it")
        );
        let lifetimes = points.column("lifetime_ratio_min").unwrap();
        assert!(lifetimes[1].is_nan() && (lifetimes[0] / lifetimes[2] - 1.0).abs() < 1e-5);
        let bunches = scan.table("bunches").unwrap();
        assert_eq!(bunches.rows(), 2 * 328);
        assert!(!bunches.column("point").unwrap().contains(&1.0));

        let errors = "tolerances: {samples: 12, errors: {stability.modes: {within: 2}}}";
        let sampled = run("samples", format!("stability: {{modes: 14}}\n{errors}"))
            .table("samples")
            .unwrap();
        let faulty: Vec<bool> = (0..12)
            .map(|row| sampled.text("status", row) == Some("stalled"))
            .collect();
        let drawn = sampled.column("drawn_stability_modes").unwrap();
        assert!(
            faulty.contains(&true)
                && faulty
                    .into_iter()
                    .eq(drawn.iter().map(|&modes| modes == 13.0))
        );
    }
}
