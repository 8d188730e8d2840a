//! The ladder of resolutions that a growth rate climbs until two in a row agree.

#[derive(Clone, Copy, Debug)]
pub struct Resolution {
    /// The highest degree of a bunch's polynomials, in position and energy together. It is even.
    pub degree: usize,
    /// How many different shapes stand for all bunches.
    pub groups: usize,
    /// RF feedback is included at so many revolution lines on each side of its carrier at least.
    pub fewest_lines: usize,
    /// A feedback loop gets more revolution lines until the rest can change a rate only by this
    /// fraction of the damping rate.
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
    rung(12, 4, 1, 0.04),
    rung(16, 7, 2, 0.025),
    rung(20, 12, 3, 0.018),
    rung(26, 20, 4, 0.012),
    rung(32, 32, 5, 0.008),
    rung(40, 44, 6, 0.005),
    rung(50, 60, 8, 0.003),
    rung(64, 80, 10, 0.002),
];

pub const FINEST: Resolution = RESOLUTIONS[RESOLUTIONS.len() - 1];
