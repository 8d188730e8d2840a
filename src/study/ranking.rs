//! Finds the best rows of a table as it streams past.

use crate::spec::{Goal, Point, Question, Rank, Selection, Study};
use crate::store::row::Leaders;
use crate::store::{Kind, Row, Snapshot, Table};
use crate::{Error, Spec};

const MOST_LEADERS: usize = 5;
/// An axis with more values than this makes no table that anyone reads.
const MOST_VALUES: u64 = 2000;

#[derive(Clone)]
pub struct Ranking<'a> {
    spec: &'a Spec,
    /// The goal by which to rank. Without one, each row is judged by the goal of its own search.
    goal: Option<Goal>,
    selection: Selection,
    feasible: Vec<(Rank, Row)>,
    excluded: Option<(Rank, Row)>,
}

/// The best points of a run, and what made them so.
#[derive(Clone, Debug)]
pub struct Answer {
    pub goal: Goal,
    pub leaders: Leaders,
    /// Whether the rows are the results of searches. An excluded row is then the nearest to
    /// feasible.
    pub of_search: bool,
    pub selection: Selection,
    pub each: Option<Each>,
    /// Whether anyone wants a best point. A threshold has another result, unless one is asked for.
    pub is_wanted: bool,
}

/// The best point at each value of one axis.
#[derive(Clone, Debug)]
pub struct Each {
    pub axis: usize,
    pub leaders: Vec<Leaders>,
}

impl<'a> Ranking<'a> {
    pub fn new(spec: &'a Spec, question: &Question) -> Result<Self, Error> {
        let goal = if spec.ranks_by_search(question) {
            None
        } else {
            Some(spec.best_goal(question)?)
        };
        Ok(Self {
            spec,
            goal,
            selection: question.selection(spec)?,
            feasible: Vec::new(),
            excluded: None,
        })
    }

    /// The table of a finished run that it ranks.
    pub fn kind(&self) -> Kind {
        if self.goal.is_some() {
            Kind::Points
        } else {
            Kind::Optima
        }
    }

    pub fn add(&mut self, table: &Table) {
        self.add_some(table, (0..table.rows()).collect());
    }

    /// Adds those of these rows that lie in the selection.
    fn add_some(&mut self, table: &Table, mut rows: Vec<usize>) {
        let places = table
            .numbers(self.spec.study().grid_column())
            .unwrap_or_default();
        for &(axis, index) in &self.selection {
            rows.retain(|&row| self.spec.index_along(axis, places[row] as u64) == index);
        }
        if let Some(goal) = self.goal.clone() {
            return self.add_rows(table, &rows, &goal);
        }
        for search in rows.chunk_by(|&a, &b| places[a] == places[b]) {
            if let Ok(Some(goal)) = Point::of_row(self.spec, &Row::of(table, search[0])).goal() {
                self.add_rows(table, search, &goal);
            }
        }
    }

    fn add_rows(&mut self, table: &Table, rows: &[usize], goal: &Goal) {
        let numbers =
            |column: usize| Some((column, table.numbers(&self.spec.columns[column].name)?));
        let (columns, residuals): (Vec<_>, _) = (
            goal.ranked_columns().filter_map(numbers).collect(),
            table.numbers("residual").unwrap_or_default(),
        );
        let mut values = vec![f64::NAN; self.spec.columns.len()];
        let mut feasible = Vec::<(Rank, usize)>::new();
        let mut excluded = None::<(Rank, usize)>;
        for &row in rows {
            columns
                .iter()
                .for_each(|(column, cells)| values[*column] = cells[row]);
            let rank = goal.rank(&values, !residuals[row].is_nan());
            if rank.is_feasible() {
                keep(&mut feasible, (rank, row));
            } else if rank.objective.is_finite()
                && excluded.is_none_or(|known| self.leads(rank, known.0))
            {
                excluded = Some((rank, row));
            }
        }
        feasible
            .into_iter()
            .for_each(|(rank, row)| keep(&mut self.feasible, (rank, Row::of(table, row))));
        if let Some((rank, row)) = excluded.filter(|new| {
            self.excluded
                .as_ref()
                .is_none_or(|known| self.leads(new.0, known.0))
        }) {
            self.excluded = Some((rank, Row::of(table, row)));
        }
    }

    /// Among rows outside the constraints, a search is after the nearest, and a grid after the best.
    fn leads(&self, new: Rank, known: Rank) -> bool {
        if self.goal.is_some() {
            new.objective < known.objective
        } else {
            new.compare(&known).is_lt()
        }
    }

    pub fn leaders(self) -> Leaders {
        let matters = |excluded: &(Rank, Row)| {
            self.feasible
                .first()
                .is_none_or(|best| self.goal.is_some() && excluded.0.objective < best.0.objective)
        };
        Leaders {
            excluded: self.excluded.clone().filter(matters).map(|row| row.1),
            feasible: self.feasible.into_iter().map(|row| row.1).collect(),
        }
    }
}

/// Puts a row among the leaders if it belongs there. Of equal rows, the earlier stays ahead.
fn keep<T>(leaders: &mut Vec<(Rank, T)>, new: (Rank, T)) {
    if leaders
        .get(MOST_LEADERS - 1)
        .is_none_or(|last| new.0.objective < last.0.objective)
    {
        leaders.insert(
            leaders.partition_point(|known| known.0.objective <= new.0.objective),
            new,
        );
        leaders.truncate(MOST_LEADERS);
    }
}

/// The axis that was asked for, or else the first whose variants a scan or a search compares.
fn each_axis(question: &Question, spec: &Spec) -> Result<Option<usize>, Error> {
    let Some(name) = &question.for_each else {
        let held = question.selection(spec)?;
        let is_compared = |&axis: &usize| {
            spec.parameters[axis].variants.len() > 1 && held.iter().all(|held| held.0 != axis)
        };
        return Ok((0..spec.axes.len())
            .find(is_compared)
            .filter(|_| spec.study() != Study::Threshold));
    };
    let refused = |cause: String| Error::Usage(format!("--for-each: {cause}"));
    let axis = spec.axis_named(name).map_err(refused)?;
    if spec.axes[axis].count() > MOST_VALUES {
        return Err(refused(format!(
            "the axis has more than the limit of {MOST_VALUES} values; group points.parquet by it instead"
        )));
    }
    Ok(Some(axis))
}

/// Gives each row to the ranking of its value of the axis.
fn add_to_each(rankings: &mut [Ranking], axis: usize, table: &Table) {
    let spec = rankings[0].spec;
    let mut groups = vec![Vec::new(); rankings.len()];
    let places = table
        .numbers(spec.study().grid_column())
        .unwrap_or_default();
    for (row, &place) in places.iter().enumerate() {
        groups[spec.index_along(axis, place as u64) as usize].push(row);
    }
    for (ranking, rows) in rankings
        .iter_mut()
        .zip(groups)
        .filter(|pair| !pair.1.is_empty())
    {
        ranking.add_some(table, rows);
    }
}

impl Answer {
    pub fn to(question: &Question, spec: &Spec, snapshot: &Snapshot) -> Result<Self, Error> {
        let mut ranking = Ranking::new(spec, question)?;
        let of_search = ranking.goal.is_none();
        let selection = ranking.selection.clone();
        let axis = each_axis(question, spec)?;
        let mut rankings =
            vec![ranking.clone(); axis.map_or(0, |axis| spec.axes[axis].count() as usize)];
        let stored = snapshot
            .archive
            .record
            .leaders
            .clone()
            .filter(|_| question.is_empty() && snapshot.is_finished());
        if stored.is_none() || axis.is_some() {
            let kind = if snapshot.is_finished() {
                ranking.kind()
            } else {
                Kind::Points
            };
            for batch in snapshot.batches(kind, None)? {
                let batch = batch?;
                ranking.add(&batch);
                if let Some(axis) = axis {
                    add_to_each(&mut rankings, axis, &batch);
                }
            }
        }
        let leaders = stored.unwrap_or_else(|| ranking.leaders());
        let shown = leaders
            .feasible
            .first()
            .or(leaders.excluded.as_ref())
            .filter(|_| of_search);
        let own_goal = shown.and_then(|row| Point::of_row(spec, row).goal().ok().flatten());
        Ok(Self {
            goal: own_goal.map_or_else(|| spec.best_goal(question), Ok)?,
            leaders,
            of_search,
            is_wanted: spec.study() != Study::Threshold || spec.has_own_goal(question),
            selection,
            each: axis.map(|axis| Each {
                axis,
                leaders: rankings.into_iter().map(Ranking::leaders).collect(),
            }),
        })
    }

    /// Whether a point of the grid lies in the selection.
    pub fn holds(&self, spec: &Spec, point: u64) -> bool {
        self.selection
            .iter()
            .all(|&(axis, index)| spec.index_along(axis, point) == index)
    }

    pub fn best(&self) -> Option<&Row> {
        self.leaders.feasible.first()
    }

    /// The best, or else the one that leads outside the constraints.
    pub fn shown(&self) -> Option<&Row> {
        self.best().or(self.leaders.excluded.as_ref())
    }
}
