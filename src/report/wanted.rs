//! Which figures a report draws: about a dozen by default, and others as `--metric` asks.

use crate::columns::Column;
use crate::metrics;
use crate::spec::column_index;
use crate::study::ranking::Answer;
use crate::{Error, Spec};

/// This word asks for every figure.
const ALL: &str = "all";
/// So many of a search's variables are drawn over its grid.
const MOST_VARIABLES: usize = 3;

#[derive(Default)]
pub struct Wanted<'a> {
    /// The columns that a grid is drawn for. The first is shown first.
    pub over_the_grid: Vec<&'a Column>,
    /// Whether each of those is drawn on every slice of the grid.
    pub every_slice: bool,
    /// The columns of the bunches that are drawn along the ring, besides the usual ones.
    pub along_the_ring: Vec<String>,
    /// Whether a point gets all its figures.
    pub whole_point: bool,
}

impl<'a> Wanted<'a> {
    /// A point that the user has chosen, or that is the whole run, gets all its figures.
    pub fn new(
        spec: &'a Spec,
        answer: &Answer,
        named: &[String],
        is_point_chosen: bool,
    ) -> Result<Self, Error> {
        let of_bunches = metrics::bunch::columns(&spec.outline);
        let wants_all = named.iter().any(|name| name == ALL);
        let mut wanted = Self {
            whole_point: wants_all || is_point_chosen || spec.parameters.is_empty(),
            ..Self::default()
        };
        for name in named.iter().filter(|name| *name != ALL) {
            let is_of_bunches = of_bunches.iter().any(|column| column.name == *name);
            wanted
                .along_the_ring
                .extend(is_of_bunches.then(|| name.clone()));
            match column_index(&spec.columns, name) {
                Ok(index) => wanted.over_the_grid.push(&spec.columns[index]),
                Err(_) if is_of_bunches => {}
                Err(cause) => return Err(Error::Usage(format!("--metric: {cause}"))),
            }
        }
        wanted.every_slice = wants_all || !wanted.over_the_grid.is_empty();
        if wanted.over_the_grid.is_empty() {
            wanted.over_the_grid = usual(spec, &spec.columns[answer.goal.objective]);
        }
        Ok(wanted)
    }
}

/// The objective, and then a search's variables or a scan's test of stability and its measures of shape.
fn usual<'a>(spec: &'a Spec, objective: &'a Column) -> Vec<&'a Column> {
    let varied = spec.parameters[spec.axes.len()..]
        .iter()
        .take(MOST_VARIABLES)
        .map(|parameter| parameter.column.as_str());
    let of_scan = [spec.stability_test().0, "flatness_min", "centroid_spread_m"]
        .into_iter()
        .filter(|_| spec.study().rows_are_results());
    let others = varied
        .chain(of_scan)
        .filter(|name| *name != objective.name)
        .filter_map(|name| super::cells::column(spec, name));
    [objective]
        .into_iter()
        .chain(others.filter(|column| !column.is_text))
        .collect()
}
