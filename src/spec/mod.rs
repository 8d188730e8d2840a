//! From the text of a spec to a machine and a study.

mod axis;
mod build;
mod fill;
mod input;
mod keys;
mod measured;
mod node;
mod parameter;
mod path;
mod point;
pub mod quantity;
mod schema;
mod search;
mod source;
mod table;
mod text;
mod yaml;

use std::path::Path;
use std::sync::Arc;

use rand::{Rng, SeedableRng};

pub use axis::Values;
pub use parameter::Parameter;
pub use point::{Point, differences};
pub use schema::json_schema;
pub use search::{Goal, Limit, Method, Variable, column_index};
pub use text::suggest;

use crate::Error;
use crate::machine::Invalid;
use crate::metrics::{self, Column, Outline, TunedCavity};
use crate::units::Unit;
use input::Input;
use node::Node;

/// By default, a grid of up to so many points stores its bunches.
const MOST_POINTS_WITH_BUNCHES: u64 = 10_000;

/// A checked spec: a machine, and the scan or search that is to be run on it.
#[derive(Clone, Debug)]
pub struct Spec {
    root: Node,
    /// Those of the axes, then those of the search's variables.
    pub(crate) parameters: Vec<Parameter>,
    pub(crate) axes: Vec<Values>,
    /// There are some exactly if there is a search.
    pub(crate) variables: Vec<Variable>,
    pub(crate) outline: Outline,
    /// The numeric columns of a point: `iterations`, `residual`, the parameters, then the metrics.
    pub(crate) columns: Vec<Column>,
    /// Where each metric goes among them, unless a parameter has its column.
    pub(crate) metric_places: Vec<Option<usize>>,
    pub(crate) inputs: Vec<Arc<Input>>,
    warnings: Vec<String>,
}

/// The columns before the parameters'.
pub const LEADING_COLUMNS: usize = 2;

impl Spec {
    /// Reads a spec and the files that it names. Each override has the form `PATH=VALUE`, like the
    /// command line's `--set`.
    ///
    /// # Errors
    /// [`Error::Spec`], with the file, the line, the key, the cause and the mend.
    pub fn load(file: impl AsRef<Path>, overrides: &[String]) -> Result<Self, Error> {
        let (mut sources, mut warnings) = (source::Sources::default(), Vec::new());
        let root = sources.gather(file.as_ref(), overrides, &mut warnings)?;
        Self::from_tree(root, warnings).map_err(|fault| sources.explain(&fault))
    }

    /// What the user should know, such as the readings of a measured fill that were dropped as
    /// noise.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    fn from_tree(mut root: Node, mut warnings: Vec<String>) -> Result<Self, Invalid> {
        let keys: Vec<String> = root
            .section("scan")
            .entries()
            .iter()
            .map(|entry| entry.0.clone())
            .collect();
        let in_scan = |key: &str, fault: Invalid| fault.within(key).within("scan");
        let mut parameters = keys
            .iter()
            .map(|key| {
                Parameter::at(&root, key).map_err(|cause| in_scan(key, Invalid::new("", cause)))
            })
            .collect::<Result<Vec<_>, _>>()?;
        if parameters
            .iter()
            .any(|parameter| parameter.words[0] == "optimize")
            && !root.has("optimize")
        {
            return Err(Invalid::new(
                "scan",
                "an axis belongs to a search, and there is none; add `optimize`, or remove the \
                 axis",
            ));
        }
        let read_axis = |root: &mut Node, key: &str, parameter: &Parameter| {
            let node = root
                .at_mut(&["scan", key])
                .ok_or_else(|| Invalid::new("", "it is missing"))?;
            let values = parameter::give_unit(node, parameter.unit)
                .and_then(|()| Values::read(node, parameter.unit))
                .map_err(|fault| in_scan(key, fault))?;
            if parameter.value(root).is_none() {
                parameter.insert(root, values.at(0))?;
            }
            Ok::<_, Invalid>(values)
        };
        // A limit takes its unit from its column, and the columns depend on the other axes.
        for (key, parameter) in keys
            .iter()
            .zip(&parameters)
            .filter(|(_, parameter)| parameter.limited_column().is_none())
        {
            read_axis(&mut root, key, parameter)?;
        }
        let (varied, variables): (Vec<_>, Vec<_>) =
            search::variables(&mut root)?.into_iter().unzip();
        parameters.extend(varied);
        let outline = outline(&root);
        let metrics = metrics::point::columns(&outline);
        parameter::name_columns(&mut parameters, &metrics);
        let (columns, _) = columns(&parameters, &metrics)?;
        let unit_of = |name: &str| {
            column_index(&columns, name).map(|index| {
                Some(columns[index].unit)
                    .filter(|&unit| unit != Unit::Whole)
                    .unwrap_or(Unit::Number)
            })
        };
        if let Some(Node::Map(limits)) = root.at_mut(&["optimize", "subject_to"]) {
            for (name, limit) in limits {
                unit_of(name)
                    .map_err(|cause| Invalid::new("", cause))
                    .and_then(|unit| parameter::give_unit(limit, unit))
                    .map_err(|fault| fault.within(name).within("optimize.subject_to"))?;
            }
        }
        let mut axes = Vec::new();
        for (key, parameter) in keys.iter().zip(&mut parameters) {
            if let Some(name) = parameter.limited_column() {
                parameter.unit =
                    unit_of(name).map_err(|cause| in_scan(key, Invalid::new("", cause)))?;
            }
            axes.push(read_axis(&mut root, key, parameter)?);
        }
        check_apart(&root, &parameters, axes.len())?;
        if axes.iter().map(|axis| axis.count() as f64).product::<f64>() > axis::MAX_POINTS as f64 {
            return Err(Invalid::new(
                "scan",
                format!(
                    "the grid has more than the limit of {} points; use fewer axes or fewer values",
                    axis::MAX_POINTS
                ),
            ));
        }
        parameter::name_columns(&mut parameters, &metrics);
        let (columns, metric_places) = self::columns(&parameters, &metrics)?;
        let inputs = input::load_all(&mut root, &mut warnings)?;
        let spec = Self {
            root,
            parameters,
            axes,
            variables,
            outline,
            columns,
            metric_places,
            inputs,
            warnings,
        };
        spec.check_some_point()?;
        Ok(spec)
    }

    /// Points that are no machine become rows of the results. A spec that has no other is at fault.
    fn check_some_point(&self) -> Result<(), Invalid> {
        let (mut point, mut random) = (Point::new(self), rand_chacha::ChaCha8Rng::seed_from_u64(0));
        let mut first_fault = None;
        for attempt in 0..if self.parameters.is_empty() { 1 } else { 500 } {
            let last = self.point_count() - 1;
            point.move_to(match attempt {
                1 => last,
                ..250 => attempt.min(last),
                _ => random.random_range(0..=last),
            });
            for (index, variable) in self.variables.iter().enumerate().filter(|_| attempt > 0) {
                let value = random.random_range(variable.bounds[0]..=variable.bounds[1]);
                point.set(
                    self.axes.len() + index,
                    if variable.whole { value.round() } else { value },
                );
            }
            match point.goal().and_then(|_| point.setup()) {
                Ok(_) => return Ok(()),
                Err(fault) => first_fault = first_fault.or(Some(fault)),
            }
        }
        first_fault.map_or(Ok(()), Err)
    }

    /// The points of the grid. A search runs at each.
    pub(crate) fn point_count(&self) -> u64 {
        self.axes.iter().map(Values::count).product()
    }

    pub(crate) fn is_search(&self) -> bool {
        !self.variables.is_empty()
    }

    pub(crate) fn stores_bunches(&self) -> bool {
        self.root
            .section("output")
            .flag("bunches")
            .unwrap_or(self.is_search() || self.point_count() <= MOST_POINTS_WITH_BUNCHES)
    }

    pub(crate) fn stores_profiles(&self) -> bool {
        self.root
            .section("output")
            .flag("profiles")
            .unwrap_or(self.is_search() || self.point_count() == 1)
    }

    pub(crate) fn cavity_names(&self) -> impl Iterator<Item = &str> {
        self.root
            .section("cavities")
            .entries()
            .iter()
            .map(|entry| entry.0.as_str())
    }

    /// The spec with `extends` and overrides worked in. Equal specs give equal text.
    pub(crate) fn resolved(&self) -> String {
        serde_yaml::to_string(&self.root.to_yaml()).unwrap_or_default()
    }
}

fn outline(root: &Node) -> Outline {
    let cavities = root
        .section("cavities")
        .entries()
        .iter()
        .enumerate()
        .filter(|(_, (_, node))| node.has("harmonic"));
    let tuned = cavities
        .map(|(index, (name, node))| TunedCavity {
            name: name.clone(),
            index,
            active: build::is_active(node),
        })
        .collect();
    Outline {
        tuned,
        absolute_lifetime: root.section("ring").has("touschek"),
    }
}

fn columns(
    parameters: &[Parameter],
    metrics: &[Column],
) -> Result<(Vec<Column>, Vec<Option<usize>>), Invalid> {
    let mut columns = vec![
        Column::new(
            "iterations",
            Unit::Whole,
            "Passes over the mesh that the point took",
        )
        .stepwise(),
        Column::new(
            "residual",
            Unit::Number,
            "Size of the last Newton step: about the error left in a log density",
        )
        .stepwise(),
    ];
    columns.extend(
        parameters
            .iter()
            .map(|parameter| Column::new(&parameter.column, parameter.unit, parameter.path())),
    );
    let mut places = Vec::new();
    for (index, metric) in metrics.iter().enumerate() {
        if metrics[..index]
            .iter()
            .any(|other| other.name == metric.name)
        {
            return Err(Invalid::new(
                "cavities",
                format!(
                    "two columns would be called `{}`; rename a cavity",
                    metric.name
                ),
            ));
        }
        let is_new = parameters
            .iter()
            .all(|parameter| parameter.column != metric.name);
        places.push(is_new.then_some(columns.len()));
        columns.extend(is_new.then(|| metric.clone()));
    }
    Ok((columns, places))
}

/// Each parameter must be varied once, and still be in the tree when all have been put there.
fn check_apart(root: &Node, parameters: &[Parameter], axes: usize) -> Result<(), Invalid> {
    for (index, parameter) in parameters.iter().enumerate() {
        let key = format!(
            "{}.{}",
            if index < axes {
                "scan"
            } else {
                "optimize.vary"
            },
            parameter.path()
        );
        let cause = match parameters[..index]
            .iter()
            .position(|other| other.words == parameter.words)
        {
            Some(other) if other < axes && index >= axes => {
                "it is both scanned and varied; keep it under `scan` or under `vary`"
            }
            Some(_) => "it is given twice; keep one",
            None if parameter.value(root).is_none() => {
                "another varied parameter takes its place; vary only one of the two"
            }
            None if is_overruled(root, parameter) => {
                "`head` and `tail` each give their own, so it changes nothing; vary theirs instead"
            }
            None => continue,
        };
        return Err(Invalid::new(key, cause));
    }
    Ok(())
}

fn is_overruled(root: &Node, parameter: &Parameter) -> bool {
    let guards = root.section("fill").section("guards");
    let overrules =
        |end: &str, key: &str| guards.section(end).has(key) || guards.section(end).has("profile");
    matches!(&parameter.words[..], [fill, section, key] if fill == "fill" && section == "guards" && overrules("head", key) && overrules("tail", key))
}
