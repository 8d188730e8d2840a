//! The ladder of resolutions that a growth rate climbs until two in a row agree.

#[derive(Clone, Copy, Debug)]
pub struct Resolution {
    /// Of a bunch's polynomials, in position and energy together.
    pub degree: usize,
    /// How many different shapes stand for all bunches.
    pub groups: usize,
    /// RF feedback is included at so many revolution lines on each side of its carrier at least.
    pub fewest_lines: usize,
    /// It gets more until the rest can change a rate only by this fraction of the damping rate.
    pub line_error: f64,
}

const fn rung(degree: usize, groups: usize, fewest_lines: usize, line_error: f64) -> Resolution {
    Resolution {
        degree,
        groups,
        fewest_lines,
        line_error,
    }
}

/// Each rung costs four to six times the one below, so the last one dominates the time. All parts
/// are refined together, so that one comparison tests them all.
pub const RESOLUTIONS: [Resolution; 8] = [
    rung(12, 4, 1, 0.02),
    rung(16, 7, 2, 0.01),
    rung(20, 12, 3, 0.007),
    rung(26, 20, 4, 0.005),
    rung(32, 32, 6, 0.003),
    rung(40, 44, 8, 0.002),
    rung(50, 60, 10, 0.0015),
    rung(64, 80, 12, 0.001),
];

pub const FINEST: Resolution = RESOLUTIONS[RESOLUTIONS.len() - 1];
