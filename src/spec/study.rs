//! The kinds of study, and what differs between them in more than one place.
//!
//! Whatever else depends on the kind is a `match` on it, so that a new kind cannot be forgotten.

/// What is done at each point of the grid.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Study {
    /// The machine is solved once, starting from its neighbour's solution.
    Scan,
    /// An optimum is sought, which takes many evaluations.
    Search,
    /// The places along one parameter are sought at which a constraint is lost or regained.
    Threshold,
}

impl Study {
    /// What there is one of at each point of the grid.
    pub fn grid_noun(self) -> &'static str {
        match self {
            Self::Scan => "point",
            Self::Search => "search",
            Self::Threshold => "range",
        }
    }

    /// The column with the number of a row's point of the grid.
    pub fn grid_column(self) -> &'static str {
        if self.rows_are_results() {
            "point"
        } else {
            "search"
        }
    }

    /// What a row of `points.parquet` is.
    pub fn row_noun(self) -> &'static str {
        match self {
            Self::Scan => "point",
            Self::Search | Self::Threshold => "evaluation",
        }
    }

    /// What figures call a point of the grid that gave no result.
    pub fn failure_word(self) -> &'static str {
        match self {
            Self::Scan | Self::Threshold => "failed",
            Self::Search => "not feasible",
        }
    }

    /// Whether each row of `points.parquet` is a result, at its own point of the grid. Otherwise the
    /// rows are steps on the way to a few results, and only those get their details stored.
    pub fn rows_are_results(self) -> bool {
        match self {
            Self::Scan => true,
            Self::Search | Self::Threshold => false,
        }
    }
}
