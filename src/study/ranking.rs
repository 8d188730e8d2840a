//! Finds the best rows of a table as it streams past.

use crate::spec::{Goal, Point, Question, Rank};
use crate::store::row::Leaders;
use crate::store::{Kind, Row, Snapshot, Table};
use crate::{Error, Spec};

const MOST_LEADERS: usize = 5;

pub struct Ranking<'a> {
    spec: &'a Spec,
    /// The goal by which to rank. Without one, each row is judged by the goal of its own search.
    goal: Option<Goal>,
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
        if let Some(goal) = self.goal.clone() {
            return self.add_rows(table, 0..table.rows(), &goal);
        }
        let mut start = 0;
        for search in table
            .numbers("search")
            .unwrap_or_default()
            .chunk_by(|a, b| a == b)
        {
            if let Ok(Some(goal)) = Point::of_row(self.spec, &Row::of(table, start)).goal() {
                self.add_rows(table, start..start + search.len(), &goal);
            }
            start += search.len();
        }
    }

    fn add_rows(&mut self, table: &Table, rows: std::ops::Range<usize>, goal: &Goal) {
        let numbers =
            |column: usize| Some((column, table.numbers(&self.spec.columns[column].name)?));
        let (columns, residuals): (Vec<_>, _) = (
            goal.ranked_columns().filter_map(numbers).collect(),
            table.numbers("residual").unwrap_or_default(),
        );
        let mut values = vec![f64::NAN; self.spec.columns.len()];
        let mut feasible = Vec::<(Rank, usize)>::new();
        let mut excluded = None::<(Rank, usize)>;
        for row in rows {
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

impl Answer {
    pub fn to(question: &Question, spec: &Spec, snapshot: &Snapshot) -> Result<Self, Error> {
        let mut ranking = Ranking::new(spec, question)?;
        let of_search = ranking.goal.is_none();
        let leaders = match &snapshot.archive.record.leaders {
            Some(stored) if question.is_empty() && snapshot.is_finished() => stored.clone(),
            _ => {
                let kind = if snapshot.is_finished() {
                    ranking.kind()
                } else {
                    Kind::Points
                };
                snapshot
                    .batches(kind, None)?
                    .try_for_each(|batch| batch.map(|batch| ranking.add(&batch)))?;
                ranking.leaders()
            }
        };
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
        })
    }

    pub fn best(&self) -> Option<&Row> {
        self.leaders.feasible.first()
    }

    /// The best, or else the one that leads outside the constraints.
    pub fn shown(&self) -> Option<&Row> {
        self.best().or(self.leaders.excluded.as_ref())
    }
}
