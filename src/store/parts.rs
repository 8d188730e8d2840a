//! The committed work of an unfinished run.
//!
//! A commit writes one Parquet file for each table, and then a manifest with their checksums. Only
//! the manifest makes them count.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::files::Draft;
use super::parquet::Output;
use super::record::Record;
use super::tally::Tally;
use super::{Kind, Table, Threads, files, parquet};
use crate::{Error, checksum};

/// A count for each table, in the order of [`Kind`].
type Counts = [usize; Kind::ALL.len()];

/// Earlier formats have fewer tables.
fn padded<'de, D: serde::Deserializer<'de>>(source: D) -> Result<Counts, D::Error> {
    let given = Vec::<usize>::deserialize(source)?;
    Ok(std::array::from_fn(|kind| {
        given.get(kind).copied().unwrap_or(0)
    }))
}

/// Neighbouring points of the grid, or neighbouring evaluations of one search.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Span {
    pub search: Option<u64>,
    pub first: u64,
    /// The number of rows. It is zero for the span that closes a search, which holds its optimum.
    /// That span's `first` is the number of evaluations.
    pub count: u64,
    /// How many rows it has in each table.
    #[serde(deserialize_with = "padded")]
    pub rows: Counts,
}

impl Span {
    /// The point of the grid that it belongs to, or starts at.
    pub fn place(&self) -> u64 {
        self.search.unwrap_or(self.first)
    }

    /// The point of the grid after those that it belongs to.
    pub fn next_place(&self) -> u64 {
        self.search.map_or(self.end(), |search| search + 1)
    }

    pub fn end(&self) -> u64 {
        self.first + self.count
    }
}

/// Finished work that is not yet stored.
#[derive(Debug)]
pub struct Piece {
    span: Span,
    tables: Vec<(Kind, Table)>,
}

impl Piece {
    pub fn new(search: Option<u64>, numbers: Range<u64>, mut tables: Vec<(Kind, Table)>) -> Self {
        tables.retain(|table| table.1.rows() > 0);
        let mut span = Span {
            search,
            first: numbers.start,
            count: numbers.end - numbers.start,
            rows: Counts::default(),
        };
        tables
            .iter()
            .for_each(|(kind, table)| span.rows[*kind as usize] = table.rows());
        Self { span, tables }
    }

    pub fn cells(&self) -> usize {
        self.tables.iter().map(|table| table.1.cells()).sum()
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Manifest {
    pub fingerprint: String,
    /// The spans that the part holds, in the order of their rows.
    pub spans: Vec<Span>,
    pub checksums: BTreeMap<Kind, String>,
    /// The time since the writer's last commit.
    pub elapsed_s: f64,
    pub counts: Tally,
}

/// A manifest, without its counts.
#[derive(Clone, Debug)]
pub struct Part {
    /// The place of its first span, and the checksum of its manifest.
    name: String,
    pub spans: Vec<Span>,
    checksums: BTreeMap<Kind, String>,
}

#[derive(Clone, Debug, Default)]
pub struct Parts {
    folder: PathBuf,
    pub list: Vec<Part>,
    pub counts: Tally,
    pub elapsed_s: f64,
    /// The names of parts with a missing file or a wrong checksum.
    pub damaged: Vec<String>,
    /// The tables that this process has just written, which need not be read again.
    pub fresh: Fresh,
}

/// The place in the name of a file that a commit wrote.
fn place_in(name: &str) -> Option<u64> {
    let (place, checksum) = name.split('.').next()?.split_once('-')?;
    (place.len() == 12 && checksum.len() == 16).then(|| place.parse().ok())?
}

/// The tables of a part that has just been stored, by their checksums.
pub type Fresh = Vec<(String, Arc<Table>)>;

/// Stores pieces as one part.
pub fn commit(
    run: &Path,
    output: Output,
    fingerprint: &str,
    mut pieces: Vec<Piece>,
    elapsed_s: f64,
) -> Result<Fresh, Error> {
    pieces.sort_by_key(|piece| piece.span);
    let mut manifest = Manifest {
        fingerprint: fingerprint.into(),
        spans: Vec::new(),
        checksums: BTreeMap::new(),
        elapsed_s,
        counts: Tally::default(),
    };
    let mut tables: BTreeMap<Kind, Vec<_>> = BTreeMap::new();
    for piece in &pieces {
        let span = piece.span;
        match manifest.spans.last_mut() {
            Some(last)
                if last.search == span.search
                    && last.end() == span.first
                    && last.count.min(span.count) > 0 =>
            {
                last.count += span.count;
                last.rows
                    .iter_mut()
                    .zip(span.rows)
                    .for_each(|(rows, more)| *rows += more);
            }
            _ => manifest.spans.push(span),
        }
        for (kind, table) in &piece.tables {
            tables
                .entry(*kind)
                .or_default()
                .push((table, 0..table.rows()));
        }
    }
    let Some(place) = manifest.spans.first().map(Span::place) else {
        return Ok(Fresh::new());
    };
    let folder = run.join("parts");
    let mut drafts = Vec::new();
    let mut fresh = Fresh::new();
    for (kind, own) in tables {
        let mut table = Table::default();
        table.append_all(&own, output.threads);
        if kind == Kind::Points {
            manifest.counts.add(&table);
        }
        // The name has the manifest's checksum, which has the tables'.
        let draft = Draft::new(&table_path(
            &folder,
            kind,
            &format!("{place:012}-{:016x}", std::process::id()),
        ))?;
        let table = Arc::new(table);
        let checksum = output.write(&draft, &table, true, [Ok(table.clone())])?;
        manifest.checksums.insert(kind, checksum.clone());
        drafts.push((kind, draft));
        fresh.push((checksum, table));
    }
    output.threads.discard(pieces);
    let text = serde_json::to_vec(&manifest).map_err(Error::file("write a part in", &folder))?;
    let name = format!("{place:012}-{}", checksum::of_bytes(&text));
    drafts
        .into_iter()
        .try_for_each(|(kind, draft)| draft.publish_as(table_path(&folder, kind, &name)))?;
    files::write(&folder.join(name + ".json"), &text).map(|()| fresh)
}

fn table_path(folder: &Path, kind: Kind, name: &str) -> PathBuf {
    folder.join(kind.name()).join(format!("{name}.parquet"))
}

impl Parts {
    /// Reads every manifest, and checks the tables of the parts that touch `checked`.
    pub fn read(run: &Path, record: &Record, checked: &Range<u64>) -> Result<Self, Error> {
        let mut parts = Self {
            folder: run.join("parts"),
            ..Self::default()
        };
        for name in files::names(&parts.folder)?
            .iter()
            .filter(|name| place_in(name).is_some())
            .filter_map(|name| name.strip_suffix(".json"))
        {
            let path = parts.folder.join(format!("{name}.json"));
            let Some(text) = files::read(&path)? else {
                continue;
            };
            let Some(manifest) = serde_json::from_slice::<Manifest>(&text)
                .ok()
                .filter(|_| name.ends_with(&checksum::of_bytes(&text)))
            else {
                parts.damaged.push(name.into());
                continue;
            };
            if record.ignored.contains(&manifest.fingerprint) {
                continue;
            } else if manifest.fingerprint != record.fingerprint {
                return Err(Error::Usage(format!(
                    "{} comes from another spec than the run's; shards of mixed specs cannot \
                     be joined, so remove it or start again with --overwrite",
                    path.display()
                )));
            }
            let touched = manifest
                .spans
                .iter()
                .any(|span| span.place() < checked.end && span.next_place() > checked.start);
            let mut is_intact = true;
            for (&kind, sum) in manifest.checksums.iter().filter(|_| touched) {
                is_intact &=
                    files::checksum(&table_path(&parts.folder, kind, name))?.as_ref() == Some(sum);
            }
            if !is_intact {
                parts.damaged.push(name.into());
                continue;
            }
            parts.counts.join(manifest.counts);
            parts.elapsed_s += manifest.elapsed_s;
            parts.list.push(Part {
                name: name.into(),
                spans: manifest.spans,
                checksums: manifest.checksums,
            });
        }
        Ok(parts)
    }

    /// Removes damaged parts, and what a crash has left of commits within this work.
    pub fn tidy(&self, work: &Range<u64>) -> Result<(), Error> {
        let good: std::collections::HashSet<&str> =
            self.list.iter().map(|part| part.name.as_str()).collect();
        remove_where(&self.folder, |name, place| {
            let stem = name.split('.').next().unwrap_or_default();
            self.damaged.iter().any(|damaged| damaged == stem)
                || (work.contains(&place) && !good.contains(stem))
        })
    }

    pub fn table(&self, part: usize, kind: Kind, threads: &Threads) -> Result<Arc<Table>, Error> {
        let (part, path) = (
            &self.list[part],
            table_path(&self.folder, kind, &self.list[part].name),
        );
        if let Some((_, table)) = self
            .fresh
            .iter()
            .find(|fresh| part.checksums.get(&kind) == Some(&fresh.0))
        {
            return Ok(table.clone());
        }
        let bytes = files::read(&path)?.unwrap_or_default();
        if part.checksums.get(&kind) != Some(&checksum::of_bytes(&bytes)) {
            return Err(Error::Failed(format!(
                "{} is damaged; run the spec again, which computes it anew",
                path.display()
            )));
        }
        parquet::decode(&bytes, threads)
            .map(Arc::new)
            .map_err(Error::file("read", &path))
    }

    /// Every span in order, with where its rows are.
    pub fn placed(&self) -> Vec<Placed> {
        let mut placed = Vec::new();
        for (index, part) in self.list.iter().enumerate() {
            let mut starts = Counts::default();
            for &span in &part.spans {
                placed.push(Placed {
                    span,
                    part: index,
                    starts,
                });
                starts
                    .iter_mut()
                    .zip(span.rows)
                    .for_each(|(start, rows)| *start += rows);
            }
        }
        placed.sort_by_key(|placed| placed.span);
        placed
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Placed {
    pub span: Span,
    pub part: usize,
    starts: Counts,
}

impl Placed {
    pub fn rows(&self, kind: Kind) -> Range<usize> {
        self.starts[kind as usize]..self.starts[kind as usize] + self.span.rows[kind as usize]
    }
}

/// Removes every part of a run, manifests first.
pub fn remove_all(run: &Path) -> Result<(), Error> {
    remove_where(&run.join("parts"), |_, _| true)?;
    for kind in Kind::ALL {
        std::fs::remove_dir(run.join("parts").join(kind.name())).ok();
    }
    Ok(())
}

fn remove_where(parts: &Path, chosen: impl Fn(&str, u64) -> bool) -> Result<(), Error> {
    for folder in [parts.to_owned()]
        .into_iter()
        .chain(Kind::ALL.map(|kind| parts.join(kind.name())))
    {
        for name in files::names(&folder)?
            .iter()
            .filter(|name| place_in(name).is_some_and(|place| chosen(name, place)))
        {
            files::remove(&folder.join(name))?;
        }
    }
    Ok(())
}

/// The spans that make up the finished points or searches, and the places that they leave open.
pub fn coverage(placed: &[Placed], places: u64) -> (Vec<Placed>, Vec<Range<u64>>) {
    let mut used = Vec::new();
    let mut open = Vec::new();
    let mut next = 0;
    for group in placed.chunk_by(|a, b| a.span.search.is_some() && a.span.search == b.span.search) {
        let span = group[0].span;
        let Some(whole) = (if span.search.is_some() {
            whole_search(group)
        } else {
            Some(group.to_vec())
        })
        .filter(|_| span.place() >= next) else {
            continue;
        };
        open.extend((span.place() > next).then(|| next..span.place()));
        next = span.next_place();
        used.extend(whole);
    }
    open.extend((next < places).then_some(next..places));
    (used, open)
}

/// The evaluations of a search and the span that closes it, if none is missing.
fn whole_search(spans: &[Placed]) -> Option<Vec<Placed>> {
    let mut used = Vec::new();
    let mut next = 0;
    for &placed in spans {
        if placed.span.first == next {
            used.push(placed);
            next = placed.span.end();
            if placed.span.count == 0 {
                return Some(used);
            }
        }
    }
    None
}
