//! The `optimize` section: variables, objective, constraints and settings.

use super::build::{self, fill};
use super::node::Node;
use super::parameter::{Parameter, give_unit};
use super::path;
use super::text::suggest;
use crate::columns::{Column, error_of_rate, statistics};
use crate::machine::{Invalid, whole};
use crate::units::Unit;

const MOST_VARIABLES: usize = 256;
/// A local stage ends when its steps promise less than this fraction of the objective, unless the spec
/// says otherwise. A percentile of growth rates is dear, and its sampling error moves the optimum by
/// several times the second figure.
const TOLERANCE: f64 = 1e-6;
const TOLERANCE_WITH_SAMPLED_GROWTH: f64 = 5e-4;

#[derive(Clone, Debug)]
pub struct Variable {
    pub bounds: [f64; 2],
    /// The spec's own value, brought within the bounds, or else their middle.
    pub start: f64,
    pub whole: bool,
    /// For a charge of a free-form guard profile, its place from the end and the number of them.
    pub guard: Option<(usize, usize)>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Method {
    Auto,
    Swarm,
    Local,
    Simplex,
}

#[derive(Clone, Debug)]
pub struct Constraint {
    /// The metric's place among the numeric columns of a point.
    pub column: usize,
    pub value: f64,
    pub is_upper: bool,
    pub unit: Unit,
    /// The column with the error of a growth rate, by which a row must lie inside the constraint.
    pub error_column: Option<usize>,
}

/// A growth rate may be limited to zero, so it is measured against at least this, per second.
pub const RATE_SCALE: f64 = 1e3;

impl Constraint {
    /// By how much a value passes the constraint, as a fraction of it. It is negative within the constraint.
    pub fn excess(&self, value: f64) -> f64 {
        let scale = match (self.unit, self.value) {
            (Unit::Rate, _) => self.value.abs().max(RATE_SCALE),
            (_, 0.0) => 1.0,
            _ => self.value.abs(),
        };
        (if self.is_upper {
            value - self.value
        } else {
            self.value - value
        }) / scale
    }

    /// The excess of a value that comes from a row, at the worse end of its error. `cell` reads a
    /// column of that row. Rows of earlier formats have no error.
    pub fn excess_with_error(&self, value: f64, cell: impl Fn(usize) -> f64) -> f64 {
        let error = self
            .error_column
            .map(cell)
            .filter(|error| !error.is_nan())
            .unwrap_or(0.0);
        self.excess(if self.is_upper {
            value + error
        } else {
            value - error
        })
    }

    /// The excess of a row's own value.
    pub fn excess_in(&self, row: &[f64]) -> f64 {
        self.excess_with_error(row[self.column], |column| row[column])
    }

    /// The excess by which a local stage aims inside, so that another processor's result meets the
    /// constraint too.
    pub fn margin(&self) -> f64 {
        match self.unit {
            Unit::Rate => 1e-4,
            Unit::Flag => 0.0,
            _ if self.value == 0.0 => 0.0,
            _ => 2e-5,
        }
    }
}

/// How good a row is. Lower is better in both, and the first counts first.
#[derive(Clone, Copy, Debug)]
pub struct Rank {
    /// How far it is from feasible.
    pub violation: f64,
    pub objective: f64,
}

impl Rank {
    pub const FAILED: Self = Self {
        violation: f64::INFINITY,
        objective: f64::INFINITY,
    };

    pub fn is_feasible(&self) -> bool {
        self.violation == 0.0
    }

    pub fn compare(&self, other: &Self) -> std::cmp::Ordering {
        self.violation
            .total_cmp(&other.violation)
            .then(self.objective.total_cmp(&other.objective))
    }
}

/// What one search is to do. Its constraints and settings may differ between the points of a scan.
#[derive(Clone, Debug)]
pub struct Goal {
    pub objective: usize,
    pub maximize: bool,
    pub constraints: Vec<Constraint>,
    pub method: Method,
    pub budget: usize,
    pub tolerance: f64,
    pub seed: u64,
}

/// Reads `vary`, and makes sure that the tree has a number for each variable.
pub fn variables(root: &mut Node) -> Result<Vec<(Parameter, Variable)>, Invalid> {
    let mut variables = Vec::new();
    for (key, mut node) in root.section("optimize").section("vary").entries().to_vec() {
        let within = |fault: Invalid| fault.within(&key).within("optimize.vary");
        let refused = |cause: String| within(Invalid::new("", cause));
        let (words, _) = path::resolve(root, &key).map_err(refused)?;
        let count = if words[0] == "fill" && words.last().is_some_and(|last| last == "profile") {
            Some(free_profile(root, &words)?)
        } else {
            None
        };
        if count == Some(0) {
            return Err(refused(
                "there are no guards to vary; give fill.guards a `count`".into(),
            ));
        }
        for place in 0..count.unwrap_or(1).min(MOST_VARIABLES + 1) {
            let parameter = Parameter::at(
                root,
                &if count.is_some() {
                    format!("{key}.{place}")
                } else {
                    key.clone()
                },
            )
            .map_err(refused)?;
            if parameter.is_of_a_study() {
                return Err(refused(
                    "a search cannot vary its own settings; put this under `scan`".into(),
                ));
            }
            give_unit(&mut node, parameter.unit).map_err(within)?;
            let (low, high) = (
                node.need("from").map_err(within)?,
                node.need("to").map_err(within)?,
            );
            if low >= high || !(high - low).is_finite() {
                return Err(refused(
                    "the bounds are reversed or equal; give a `from` that is below `to`".into(),
                ));
            }
            let whole = parameter.unit == Unit::Whole;
            let start = parameter
                .value(root)
                .unwrap_or(if whole {
                    (0.5 * (low + high)).round()
                } else {
                    0.5 * (low + high)
                })
                .clamp(low, high);
            parameter.insert(root, start)?;
            variables.push((
                parameter,
                Variable {
                    bounds: [low, high],
                    start,
                    whole,
                    guard: count.map(|count| (place, count)),
                },
            ));
        }
        root.at_mut(&["optimize", "vary", &key])
            .into_iter()
            .for_each(|bounds| *bounds = node.clone());
    }
    match variables.len() {
        0 if root.has("optimize") => Err(Invalid::new(
            "optimize.vary",
            "there is nothing to vary; add a path with its bounds, such as \
             `cavities.hhc.detuning: {from: 200 kHz, to: 300 kHz}`",
        )),
        ..=MOST_VARIABLES => Ok(variables),
        _ => Err(Invalid::new(
            "optimize.vary",
            format!("there are more than the limit of {MOST_VARIABLES} variables; vary fewer"),
        )),
    }
}

/// Writes the guards at this path out as the profile that they have, and returns its length.
fn free_profile(root: &mut Node, words: &[String]) -> Result<usize, Invalid> {
    let buckets =
        build::harmonic_number(root.section("ring")).map_err(|fault| fault.within("ring"))?;
    let trains =
        fill::trains(root.section("fill"), buckets).map_err(|fault| fault.within("fill"))?;
    let end = fill::end(root.section("fill").section("guards"), &words[2])
        .map_err(|fault| fault.within("fill.guards"))?;
    let gap = trains.missing(0)[usize::from(words[2] != "head")];
    let charges: Vec<Node> = end
        .extras(gap)
        .map(|extra| Node::Number(1.0 + extra, Unit::Number))
        .collect();
    let count = charges.len();
    if !root
        .at(words)
        .is_some_and(|given| matches!(given, Node::List(_)))
    {
        path::set(root, words, Node::List(charges))?;
    }
    Ok(count)
}

/// The place of a column that a search may aim at or constrain.
pub fn column_index(columns: &[Column], name: &str) -> Result<usize, String> {
    let known = || columns.iter().map(|column| column.name.as_str());
    if columns
        .iter()
        .any(|column| column.name == name && column.is_text)
    {
        return Err(format!(
            "`{name}` holds the names of variants, and no number"
        ));
    }
    known().position(|known| known == name).ok_or_else(|| {
        let is_percentile =
            statistics::stem(name).is_some_and(|stem| known().any(|known| known == stem));
        let mend = if is_percentile {
            "a percentile needs `tolerances`, with that metric among its `columns`".into()
        } else if let Some(lifetime) = worst_lifetime(name, columns) {
            format!("did you mean `{lifetime}`, which is that of the worst bunch?")
        } else {
            suggest(name, known())
        };
        format!("unknown column `{name}`: this spec's points have no such number; {mend}")
    })
}

/// The column that a loose name for a lifetime is most likely to mean. Spelling alone would as soon give the
/// best bunch's, which no one wants to raise.
fn worst_lifetime(name: &str, columns: &[Column]) -> Option<&'static str> {
    let name = name.to_lowercase();
    let is_loose = !["_max", "_mean", "beam", "_p"]
        .iter()
        .any(|word| name.contains(word));
    let meant: &[&str] = match &name {
        name if name.starts_with("touschek_ratio") => &["touschek_ratio_min"],
        name if name.contains("lifetime_ratio")
            || name.contains("gain") && name.contains("life") =>
        {
            &["lifetime_ratio_min"]
        }
        name if name.contains("life") || name.contains("touschek") => {
            &["lifetime_s_min", "lifetime_ratio_min"]
        }
        _ => &[],
    };
    let exists = |meant: &&str| columns.iter().any(|column| column.name == *meant);
    meant.iter().copied().find(exists).filter(|_| is_loose)
}

/// Reads a `subject_to` section, whose limits are numbers already.
pub fn constraints(subject_to: &Node, columns: &[Column]) -> Result<Vec<Constraint>, Invalid> {
    let mut constraints = Vec::new();
    for (name, given) in subject_to.entries() {
        let refused = |cause: String| Invalid::new(format!("subject_to.{name}"), cause);
        let column = column_index(columns, name).map_err(refused)?;
        let least = given.number("min");
        let most = given.number("max");
        if given.entries().is_empty() || least.zip(most).is_some_and(|(least, most)| least > most) {
            return Err(refused(
                "the constraint is missing or reversed; give `min`, `max`, or a `min` \
                         below the `max`"
                    .into(),
            ));
        }
        let error_column = error_of_rate(name).and_then(|error| column_index(columns, &error).ok());
        constraints.extend([(least, false), (most, true)].into_iter().filter_map(
            |(value, is_upper)| {
                Some(Constraint {
                    column,
                    value: value?,
                    is_upper,
                    unit: columns[column].unit,
                    error_column,
                })
            },
        ));
    }
    Ok(constraints)
}

impl Goal {
    /// The column of the objective, and then those of the constraints.
    pub fn columns(&self) -> impl Iterator<Item = usize> {
        [self.objective]
            .into_iter()
            .chain(self.constraints.iter().map(|constraint| constraint.column))
    }

    /// Whether the objective or a constraint rests on growth rates. `all` are the columns of a row.
    pub fn needs_growth(&self, all: &[Column]) -> bool {
        self.columns().any(|column| all[column].needs_growth)
    }

    /// The columns that it takes to rank a row: the objective, the constraints and the errors of
    /// growth rates.
    pub fn ranked_columns(&self) -> impl Iterator<Item = usize> {
        self.columns().chain(
            self.constraints
                .iter()
                .filter_map(|constraint| constraint.error_column),
        )
    }

    /// The most by which a row passes any constraint.
    pub fn excess(&self, row: &[f64]) -> f64 {
        self.constraints
            .iter()
            .map(|constraint| constraint.excess_in(row))
            .map(|excess| {
                if excess.is_nan() {
                    f64::INFINITY
                } else {
                    excess
                }
            })
            .fold(f64::MIN, f64::max)
    }

    pub fn rank(&self, row: &[f64], converged: bool) -> Rank {
        match row[self.objective] {
            objective if converged && !objective.is_nan() => Rank {
                violation: self.excess(row).max(0.0) + 0.0,
                objective: if self.maximize { -objective } else { objective },
            },
            _ => Rank::FAILED,
        }
    }

    /// Reads the goal from the `optimize` section, whose constraints are numbers already.
    pub fn read(node: &Node, columns: &[Column], variables: usize) -> Result<Self, Invalid> {
        let (key, name) = match (node.text("maximize"), node.text("minimize")) {
            (Some(name), None) => ("maximize", name),
            (None, Some(name)) => ("minimize", name),
            _ => {
                return Err(Invalid::new(
                    "",
                    "a search has one objective; give either `maximize` or `minimize`, with a \
                     column such as lifetime_ratio_min",
                ));
            }
        };
        let constraints = constraints(node.section("subject_to"), columns)?;
        let samples_growth = constraints.iter().any(|constraint| {
            let column = &columns[constraint.column];
            column.needs_growth && statistics::stem(&column.name).is_some()
        });
        let tolerance = node.number("tolerance").unwrap_or(if samples_growth {
            TOLERANCE_WITH_SAMPLED_GROWTH
        } else {
            TOLERANCE
        });
        if tolerance <= 0.0 || tolerance >= 1.0 {
            return Err(Invalid::new(
                "tolerance",
                "it is a relative gain; give a value between 0 and 1, such as 1e-6",
            ));
        }
        Ok(Self {
            objective: column_index(columns, name).map_err(|cause| Invalid::new(key, cause))?,
            maximize: key == "maximize",
            constraints,
            method: match node.text("method") {
                Some("swarm") => Method::Swarm,
                Some("local") => Method::Local,
                Some("simplex") => Method::Simplex,
                _ => Method::Auto,
            },
            budget: whole(
                "budget",
                node.number("budget")
                    .unwrap_or(2000.0 + 500.0 * variables as f64),
                2,
                1_000_000,
            )?,
            tolerance,
            seed: whole("seed", node.number("seed").unwrap_or(1.0), 0, 1 << 53)? as u64,
        })
    }
}
