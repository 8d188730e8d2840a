//! From a spec's files to a checked [`Spec`], step by step.

use std::path::Path;

use rand::{Rng, SeedableRng};

use super::axis::{self, Values};
use super::node::Node;
use super::parameter::{self, Parameter};
use super::point::Point;
use super::search::{self, column_index};
use super::source::{Sources, UNNAMED};
use super::{Spec, Tolerances, design, input, mistakes, outline, threshold, variants};
use crate::Error;
use crate::columns::{Catalogue, MODE_KIND};
use crate::machine::{Invalid, Machine};

use crate::columns::Column;
use crate::units::Unit;

/// The columns that rows have besides their parameters and metrics.
const RESERVED: [&str; 10] = [
    "point",
    "status",
    "message",
    "search",
    "evaluation",
    "feasible",
    "crossing",
    "change",
    "cause",
    MODE_KIND,
];

/// Where the YAML of a spec is.
#[derive(Clone, Copy)]
pub enum Text<'a> {
    InFile(&'a Path),
    Given(&'a str),
}

impl Spec {
    /// Reads a spec, applies overrides of the form `PATH=VALUE`, and checks it.
    pub(crate) fn read(
        text: Text,
        overrides: &[String],
        catalogue: Catalogue,
    ) -> Result<Self, Error> {
        let mut sources = Sources::default();
        let mut warnings = Vec::new();
        let top = match text {
            Text::InFile(file) => sources.read(file)?,
            Text::Given(text) => sources.read_text(UNNAMED.as_ref(), text.as_bytes())?,
        };
        let mut root = sources.merge(top)?;
        for assignment in overrides {
            sources.assign(&mut root, assignment, &mut warnings)?;
        }
        Self::from_sources(root, sources, warnings, catalogue)
    }

    /// The spec of one point of this one alone, with these overrides.
    pub(crate) fn of_point(
        &self,
        point: &Point,
        overrides: &[String],
        catalogue: Catalogue,
    ) -> Result<Self, Error> {
        let mut root = point.machine_tree();
        let mut sources = self.sources.clone();
        let mut warnings = Vec::new();
        if !overrides.is_empty() {
            // An override may change how a file is to be read.
            input::keep_unread(&mut root).map_err(|fault| sources.explain(&fault))?;
        }
        for assignment in overrides {
            sources.assign(&mut root, assignment, &mut warnings)?;
        }
        super::STUDY_SECTIONS
            .iter()
            .for_each(|section| drop(root.remove(section)));
        Self::from_sources(root, sources, warnings, catalogue)
    }

    pub(super) fn from_sources(
        root: Node,
        sources: Sources,
        warnings: Vec<String>,
        catalogue: Catalogue,
    ) -> Result<Self, Error> {
        let mut spec =
            Self::from_tree(root, warnings, catalogue).map_err(|fault| sources.explain(&fault))?;
        spec.sources = sources;
        let typed = &spec.sources.layers[usize::from(spec.sources.is_converted)..];
        let mut mistakes = variants::emptied(spec.sources.of_files());
        mistakes.extend(mistakes::of_numbers(&spec.root, typed));
        for design in &spec.designs {
            for (axis, name) in &design.chosen {
                let own = mistakes::of_numbers(
                    &design.root,
                    &variants::typed(&design.root, typed, axis, name),
                );
                let named = own
                    .into_iter()
                    .map(|mistake| format!("scan.{axis}.variants.{name}.{mistake}"));
                let new: Vec<String> = named
                    .filter(|mistake| !mistakes.contains(mistake))
                    .collect();
                mistakes.extend(new);
            }
        }
        spec.warnings.splice(0..0, mistakes);
        Ok(spec)
    }

    fn from_tree(
        mut given: Node,
        mut warnings: Vec<String>,
        catalogue: Catalogue,
    ) -> Result<Self, Invalid> {
        variants::check(&mut given)?;
        let mut root = variants::union(&given);
        let has_variants = variants::axes(&given).next().is_some();
        let of_variants = has_variants
            .then(|| design::whole_outline(&given))
            .transpose()?;
        let mut scan = Scan::read(&mut root)?;
        let of_threshold = threshold::variable(&mut root)?;
        let (varied, variables): (Vec<_>, Vec<_>) = search::variables(&mut root)?
            .into_iter()
            .chain(of_threshold)
            .unzip();
        let mut outline = of_variants.unwrap_or_default();
        // An axis may bring a section, such as `stability`, that the spec itself lacks.
        outline.include(outline::of(&root)?);
        let nominal = catalogue(&outline);
        let mut metrics = nominal.clone();
        let mut parameters = std::mem::take(&mut scan.parameters);
        parameters.extend(varied);
        let tolerances = Tolerances::read(&mut root, &parameters, &metrics)?;
        let statistics = tolerances
            .iter()
            .flat_map(|tolerances| &tolerances.statistics);
        metrics.extend(statistics.map(|statistic| statistic.column.clone()));
        parameter::name_columns(&mut parameters, &metrics);
        let (mut columns, metric_places) = columns(&parameters, &metrics)?;
        for section in ["optimize", "threshold", "best"] {
            let read = root
                .at_mut(&[section])
                .map_or(Ok(()), |node| read_constraints(node, &columns));
            read.map_err(|fault| fault.within(section))?;
        }
        let axes = scan.finish(&mut root, &mut parameters, &mut columns)?;
        check_apart(&root, &parameters, axes.len())?;
        let (mut designs, inputs) =
            design::all(&mut given, root, (&parameters, axes.len()), &mut warnings)?;
        for design in &mut designs {
            design.fit(&outline, &nominal, catalogue)?;
        }
        let mut spec = Self {
            root: given,
            designs,
            sources: Sources::default(),
            parameters,
            axes,
            variables,
            outline,
            tolerances,
            columns,
            metric_places,
            inputs,

            warnings,
        };
        let mut seen = Vec::new();
        for (number, design) in spec.designs.iter().enumerate() {
            let machine = spec
                .some_machine(number)
                .map_err(|fault| design.blame(fault))?;
            for mistake in mistakes::of_machine(&design.root, &machine) {
                if !seen.contains(&mistake) {
                    spec.warnings.push(design.prefix() + &mistake);
                    seen.push(mistake);
                }
            }
        }
        spec.goal_with(Node::Map(Vec::new()))
            .map_err(|fault| fault.within("best"))?;
        spec.warnings.extend(mistakes::of_guards(&spec));
        spec.warnings.extend(mistakes::of_goal(&spec));
        Ok(spec)
    }

    /// Points that are no machine become rows of the results. A design that has no other is at fault.
    fn some_machine(&self, design: usize) -> Result<Machine, Invalid> {
        let mut point = Point::new(self);
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(0);
        let mut first_fault = None;
        for attempt in 0..if self.parameters.is_empty() { 1 } else { 500 } {
            let last = self.point_count() - 1;
            point.move_to(match attempt {
                1 => last,
                ..250 => attempt.min(last),
                _ => random.random_range(0..=last),
            });
            point.take_design(design);
            for (index, variable) in self.variables.iter().enumerate().filter(|_| attempt > 0) {
                let value = random.random_range(variable.bounds[0]..=variable.bounds[1]);
                point.set(
                    self.axes.len() + index,
                    if variable.whole { value.round() } else { value },
                );
            }
            match point
                .goal()
                .and(point.threshold())
                .and(point.draws())
                .and_then(|_| point.setup())
            {
                Ok(setup) => return Ok(setup.machine),
                Err(fault) => first_fault = first_fault.or(Some(fault)),
            }
        }
        Err(first_fault.unwrap_or_else(|| Invalid::new("", "it describes no machine")))
    }
}

/// The `scan` section while it is read. An axis over a constraint takes its unit from a column, and the
/// columns depend on the other axes, so it is read last.
struct Scan {
    keys: Vec<String>,
    parameters: Vec<Parameter>,
    axes: Vec<Option<Values>>,
}

impl Scan {
    fn read(root: &mut Node) -> Result<Self, Invalid> {
        let keys: Vec<String> = root
            .section("scan")
            .entries()
            .iter()
            .map(|entry| entry.0.clone())
            .collect();
        let at = |key: &String| {
            let axis = root.section("scan").section(key);
            match axis.get("variants") {
                Some(variants) => axis
                    .refuse(
                        &["from", "to", "step", "points", "spacing"],
                        "an axis of variants has no range",
                    )
                    .map(|()| Parameter::of_variants(key, variants.entries())),
                None => Parameter::at(root, key).map_err(|cause| Invalid::new("", cause)),
            }
            .map_err(|fault| in_scan(key, fault))
        };
        let parameters = keys.iter().map(at).collect::<Result<Vec<_>, _>>()?;
        let mut of_studies = parameters
            .iter()
            .filter(|parameter| parameter.is_of_a_study());
        if let Some(lone) = of_studies.find(|parameter| !root.has(&parameter.words[0])) {
            let cause = format!(
                "an axis belongs to `{0}`, and there is none; add `{0}`, or remove the axis",
                lone.words[0]
            );
            return Err(Invalid::new("scan", cause));
        }
        let mut axes = Vec::new();
        for (key, parameter) in keys.iter().zip(&parameters) {
            let is_constraint = parameter.constrained_column().is_some();
            axes.push(if is_constraint {
                None
            } else {
                Some(read_axis(root, key, parameter)?)
            });
        }
        Ok(Self {
            keys,
            parameters,
            axes,
        })
    }

    /// Reads the axes over constraints, and gives them and their columns a unit.
    fn finish(
        self,
        root: &mut Node,
        parameters: &mut [Parameter],
        columns: &mut [Column],
    ) -> Result<Vec<Values>, Invalid> {
        let mut axes = Vec::new();
        for (index, (key, read)) in self.keys.iter().zip(self.axes).enumerate() {
            let parameter = &mut parameters[index];
            if let Some(name) = parameter.constrained_column() {
                parameter.unit =
                    constraint_unit(columns, name).map_err(|fault| in_scan(key, fault))?;
                parameter.column += parameter.unit.column_suffix();
                columns[super::LEADING_COLUMNS + index] = parameter.as_column();
            }
            axes.push(read.map_or_else(|| read_axis(root, key, parameter), Ok)?);
        }
        if axes.iter().map(|axis| axis.count() as f64).product::<f64>() > axis::MAX_POINTS as f64 {
            let cause = format!(
                "the grid has more than the limit of {} points; use fewer axes or fewer values",
                axis::MAX_POINTS
            );
            return Err(Invalid::new("scan", cause));
        }
        Ok(axes)
    }
}

fn in_scan(key: &str, fault: Invalid) -> Invalid {
    fault.within(key).within("scan")
}

/// Reads an axis, and makes sure that the tree has a number for its parameter.
fn read_axis(root: &mut Node, key: &str, parameter: &Parameter) -> Result<Values, Invalid> {
    if !parameter.variants.is_empty() {
        return Ok(Values::List(
            (0..parameter.variants.len())
                .map(|place| place as f64)
                .collect(),
        ));
    }
    let node = root
        .at_mut(&["scan", key])
        .ok_or_else(|| Invalid::new("", "it is missing"))?;
    let values = parameter::give_unit(node, parameter.unit)
        .and_then(|()| Values::read(node, parameter.unit))
        .map_err(|fault| in_scan(key, fault))?;
    if parameter.value(root).is_none() {
        parameter.insert(root, values.at(0))?;
    }
    Ok(values)
}

/// A constraint on a whole number need not be whole.
fn constraint_unit(columns: &[Column], name: &str) -> Result<Unit, Invalid> {
    let index = column_index(columns, name).map_err(|cause| Invalid::new("", cause))?;
    Ok(if matches!(columns[index].unit, Unit::Whole | Unit::Flag) {
        Unit::Number
    } else {
        columns[index].unit
    })
}

/// Gives the constraints of a goal the units of their columns.
pub fn read_constraints(goal: &mut Node, columns: &[Column]) -> Result<(), Invalid> {
    let Some(Node::Map(constraints)) = goal.at_mut(&["subject_to"]) else {
        return Ok(());
    };
    constraints.iter_mut().try_for_each(|(name, constraint)| {
        constraint_unit(columns, name)
            .and_then(|unit| parameter::give_unit(constraint, unit))
            .map_err(|fault| fault.within(name).within("subject_to"))
    })
}

fn columns(
    parameters: &[Parameter],
    metrics: &[Column],
) -> Result<(Vec<Column>, Vec<usize>), Invalid> {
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
    for axis in parameters.iter().filter(|axis| !axis.variants.is_empty()) {
        let others = parameters
            .iter()
            .filter(|other| other.words != axis.words)
            .map(|other| other.column.as_str());
        let of_numbers = columns
            .iter()
            .chain(metrics)
            .map(|column| column.name.as_str());
        if others
            .chain(of_numbers)
            .chain(RESERVED)
            .any(|name| name == axis.column)
        {
            return Err(in_scan(
                &axis.column,
                Invalid::new(
                    "",
                    "the results have a column of this name already; give the axis another",
                ),
            ));
        }
    }
    columns.extend(parameters.iter().map(Parameter::as_column));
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
        let shared = parameters
            .iter()
            .position(|parameter| parameter.column == metric.name);
        places.push(shared.map_or(columns.len(), |index| super::LEADING_COLUMNS + index));
        columns.extend(shared.is_none().then(|| metric.clone()));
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
            } else if root.has("threshold") {
                "threshold.vary"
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
            None if !parameter.variants.is_empty() => continue,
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
    let [fill, section, key] = &parameter.words[..] else {
        return false;
    };
    fill == "fill" && section == "guards" && overrules("head", key) && overrules("tail", key)
}
