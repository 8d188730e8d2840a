//! From the text of a spec to a machine and a study.
//!
//! `source` gathers the `yaml` into a tree of `node`s, checked against the `keys`. `load` reads the
//! study's `parameter`s and the `input` files. The `variants` of a scan give it several
//! `design`s. At each `point`, `build` turns a design's tree into a machine,
//! and `draws` makes those that its `tolerances` allow.

mod axis;
mod build;
mod content;
mod design;
mod draws;
mod mistakes;

mod extension;
mod input;
mod keys;
mod label;
mod load;

#[cfg(feature = "python")]
mod memory;
mod node;
mod outline;
mod parameter;
mod path;
mod point;
pub mod quantity;
mod question;
mod schema;
mod search;
mod source;
mod study;
mod table;
mod text;
mod threshold;
mod tolerances;
mod variants;
mod yaml;

use std::sync::Arc;

pub use axis::Values;
pub use build::Setup;
pub use design::Design;
pub use draws::Draws;
pub use load::Text;
#[cfg(feature = "python")]
pub use memory::Origin;
pub use mistakes::{below_the_floor, overlap};
pub use parameter::Parameter;
pub use point::{Point, differences};
pub use question::{Question, Selection};
pub use schema::json_schema;
pub use search::{Constraint, Goal, Method, Rank, Variable, column_index};
pub use study::Study;
pub use text::suggest;
pub use threshold::Threshold;
pub use tolerances::Tolerances;

use crate::columns::{Column, Outline};
use content::Input;
use node::Node;

/// By default, a grid of up to this many points stores its bunches.
const MOST_POINTS_WITH_BUNCHES: u64 = 10_000;

/// A checked spec: a machine, and the scan or search that is to be run on it.
#[derive(Clone, Debug)]
pub struct Spec {
    root: Node,
    /// The machine of each combination of variants. The last axis of variants varies fastest.
    pub(crate) designs: Vec<Design>,
    sources: source::Sources,
    /// The parameters of the axes, and then those of the search's variables.
    pub(crate) parameters: Vec<Parameter>,
    pub(crate) axes: Vec<Values>,
    /// The variables of a search, or the one of a threshold. A plain scan has none.
    pub(crate) variables: Vec<Variable>,
    pub(crate) outline: Outline,
    pub(crate) tolerances: Option<Tolerances>,
    /// The numeric columns of a point: `iterations`, `residual`, the parameters, then the metrics.
    pub(crate) columns: Vec<Column>,
    /// The place of each metric among the columns. A parameter may have the same.
    pub(crate) metric_places: Vec<usize>,
    pub(crate) inputs: Vec<Arc<Input>>,

    warnings: Vec<String>,
}

/// The sections that make a study of a machine.
const STUDY_SECTIONS: [&str; 5] = ["scan", "optimize", "threshold", "best", "output"];

/// The columns before the parameters'.
pub const LEADING_COLUMNS: usize = 2;

impl Spec {
    /// What the user should know, such as the readings of a measured fill that were dropped as
    /// noise.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The points of the grid. A search runs at each.
    pub(crate) fn point_count(&self) -> u64 {
        self.axes.iter().map(Values::count).product()
    }

    pub(crate) fn study(&self) -> Study {
        if self.variables.is_empty() {
            Study::Scan
        } else if self.root.has("threshold") {
            Study::Threshold
        } else {
            Study::Search
        }
    }

    pub(crate) fn stores_bunches(&self) -> bool {
        self.root.section("output").flag("bunches").unwrap_or(
            !self.study().rows_are_results() || self.point_count() <= MOST_POINTS_WITH_BUNCHES,
        )
    }

    pub(crate) fn stores_profiles(&self) -> bool {
        self.root
            .section("output")
            .flag("profiles")
            .unwrap_or(self.has_few_results())
    }

    /// Whether it ends in a single point, or in optima.
    pub(crate) fn has_few_results(&self) -> bool {
        !self.study().rows_are_results() || self.point_count() == 1
    }

    pub(crate) fn has_feedback(&self) -> bool {
        let mut cavities = self
            .designs
            .iter()
            .flat_map(|design| design.root.section("cavities").entries());
        cavities.any(|(_, node)| build::cavity::is_active(node) && node.has("feedback"))
    }

    /// The index along one axis of a point of the grid.
    pub(crate) fn index_along(&self, axis: usize, point: u64) -> u64 {
        let stride: u64 = self.axes[axis + 1..].iter().map(Values::count).product();
        point / stride % self.axes[axis].count()
    }

    /// The axis that has this path or this column.
    pub(crate) fn axis_named(&self, name: &str) -> Result<usize, String> {
        let axes = &self.parameters[..self.axes.len()];
        let paths: Vec<String> = axes.iter().map(Parameter::path).collect();
        let found = (0..axes.len()).find(|&axis| paths[axis] == name || axes[axis].column == name);
        found.ok_or_else(|| match paths[..] {
            [] => "this run has no axis".into(),
            _ => format!(
                "`{}` is no axis of the scan; {}",
                text::excerpt(name),
                suggest(name, paths.iter().map(String::as_str))
            ),
        })
    }

    /// The spec with `extends` and overrides worked in. Equal specs give equal text.
    pub(crate) fn resolved(&self) -> String {
        serde_yaml::to_string(&self.root.to_yaml()).unwrap_or_default()
    }
}
