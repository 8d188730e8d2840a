//! The `tolerances` section: which numbers have errors, and which columns get percentiles.

use super::node::Node;
use super::parameter::{self, Parameter, give_unit};
use super::text::suggest;
use crate::columns::Column;
use crate::columns::statistics::{self, Statistic};
use crate::machine::Invalid;

/// What is the same at every point. The sizes of the errors may be scanned, so they are not here.
#[derive(Clone, Debug)]
pub struct Tolerances {
    /// The uncertain parameters in the order of the spec's `errors`, each with its column in the
    /// samples.
    pub errors: Vec<Parameter>,
    /// The columns that each sample is measured in.
    pub metrics: Vec<Column>,
    pub statistics: Vec<Statistic>,
}

impl Tolerances {
    /// Reads the section, if there is one, and gives the errors their units.
    pub fn read(
        root: &mut Node,
        parameters: &[Parameter],
        metrics: &[Column],
    ) -> Result<Option<Self>, Invalid> {
        if !root.has("tolerances") {
            return Ok(None);
        }
        let mut errors: Vec<Parameter> = Vec::new();
        for (key, _) in root
            .section("tolerances")
            .section("errors")
            .entries()
            .to_vec()
        {
            let within = |fault: Invalid| fault.within(&key).within("tolerances.errors");
            let error = read_error(root, &key).map_err(within)?;
            if errors.iter().any(|other| other.words == error.words) {
                return Err(within(Invalid::new("", "it is given twice; keep one")));
            }
            errors.push(error);
        }
        if errors.is_empty() && !root.section("tolerances").has("fill_noise") {
            return Err(Invalid::new(
                "tolerances",
                "it names no error; add `fill_noise` or `errors`",
            ));
        }
        parameter::name_columns(&mut errors, &[]);
        for error in &mut errors {
            while !error.column.starts_with("drawn_")
                || metrics.iter().any(|metric| metric.name == error.column)
            {
                error.column.insert_str(0, "drawn_");
            }
        }
        let statistics = statistics::of(metrics, &asked_for(root, parameters, metrics)?);
        Ok(Some(Self {
            errors,
            metrics: metrics.to_vec(),
            statistics,
        }))
    }
}

fn read_error(root: &mut Node, key: &str) -> Result<Parameter, Invalid> {
    let place = ["tolerances", "errors", key];
    let refused = |cause: String| Invalid::new("", cause);
    let mut size = root.at(&place).cloned().unwrap_or(Node::Null);
    let unit = parameter::size_unit(root, key, &size).map_err(refused)?;
    let error = Parameter::at(root, key).map_err(refused)?;
    if error.value(root).is_none() {
        let mend = match root.at(&error.words) {
            Some(Node::Text(word)) if word == "optimal" => {
                "write `detuning_offset: 0` in place of `optimal`, and give that the error"
            }
            Some(_) => "write its nominal value as the number that `check` prints",
            None => "give its nominal value too, or name the key that sets it",
        };
        return Err(refused(format!(
            "the spec has no number there to draw round; {mend}"
        )));
    }
    give_unit(&mut size, unit)?;
    root.at_mut(&place)
        .into_iter()
        .for_each(|node| *node = size.clone());
    Ok(error)
}

/// The metrics that `columns` lists, and those whose percentiles a goal names.
fn asked_for(
    root: &Node,
    parameters: &[Parameter],
    metrics: &[Column],
) -> Result<Vec<usize>, Invalid> {
    let names = || metrics.iter().map(|metric| metric.name.as_str());
    let find = |name: &str| names().position(|known| known == name);
    let mut asked = Vec::new();
    if let Node::List(items) = root.section("tolerances").section("columns") {
        for item in items {
            let Node::Text(name) = item else { continue };
            let found = find(name).or_else(|| find(statistics::stem(name)?));
            asked.push(found.ok_or_else(|| {
                Invalid::new(
                    "tolerances.columns",
                    format!(
                        "unknown column `{name}`: this spec has no such metric; {}",
                        suggest(name, names())
                    ),
                )
            })?);
        }
    }
    let of_goals = ["optimize", "threshold", "best"]
        .into_iter()
        .flat_map(|section| {
            let goal = root.section(section);
            let limited = goal
                .section("subject_to")
                .entries()
                .iter()
                .map(|entry| entry.0.as_str());
            goal.text("maximize")
                .into_iter()
                .chain(goal.text("minimize"))
                .chain(limited)
        });
    let named = of_goals.chain(parameters.iter().filter_map(Parameter::constrained_column));
    asked.extend(named.filter_map(|name| find(statistics::stem(name)?)));
    Ok(asked)
}
