//! What a step of the field equations answers to.

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Source {
    /// The source is the residual of the equations. Without inertia the step is Newton's. With
    /// some, it is a step of length `1/inertia` along the relaxation of the fields towards those
    /// that the bunches induce.
    Residual { inertia: f64 },
    /// A rise of one in the log of the current, as far as the bunches' shapes do not feel it
    /// directly.
    Current,
}

impl Source {
    pub const NEWTON: Self = Self::Residual { inertia: 0.0 };

    /// The weight of the fields that the bunches induce.
    pub fn induced_weight(self) -> f64 {
        match self {
            Self::Residual { inertia } => 1.0 / (1.0 + inertia),
            Self::Current => 1.0,
        }
    }

    /// The weight, relative to that, of the fields that are there already. They do not change with
    /// the current.
    pub fn present_weight(self) -> f64 {
        match self {
            Self::Residual { .. } => 1.0,
            Self::Current => 0.0,
        }
    }
}
