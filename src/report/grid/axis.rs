//! The axes of a grid, as figures show them.

use crate::report::scale::{COLOURS, Scale, Spacing};
use crate::spec::{Parameter, Selection, Values};
use crate::{Error, Spec};

/// An axis with several values. Their ranks count them in rising order.
pub struct Axis<'a> {
    pub parameter: &'a Parameter,
    pub values: &'a Values,
    /// How far apart neighbours along it are in the grid's numbering.
    pub stride: u64,
    /// The values of a list axis, in rising order.
    sorted: Vec<f64>,
    /// The index at which slices cut it.
    pub cut: u64,
}

impl Axis<'_> {
    pub fn count(&self) -> u64 {
        self.values.count()
    }

    pub fn index(&self, point: u64) -> u64 {
        point / self.stride % self.count()
    }

    pub fn rank(&self, index: u64) -> u64 {
        match self.values {
            Values::List(values) => {
                self.sorted
                    .partition_point(|&other| other < values[index as usize]) as u64
            }
            _ if self.position_of(0) > self.position_of(1) => self.count() - 1 - index,
            _ => index,
        }
    }

    fn position_of(&self, index: u64) -> f64 {
        if let Values::Log { .. } = self.values {
            self.values.at(index).abs().log10()
        } else {
            self.values.at(index)
        }
    }

    /// The position of a rank, or of a place between two. A map shows a list in equal steps.
    pub fn position(&self, rank: f64, on_map: bool) -> f64 {
        let (first, last) = (self.position_of(0), self.position_of(self.count() - 1));
        match self.values {
            Values::List(_) if on_map => rank,
            Values::List(_) => self.sorted[(rank.round() as usize).min(self.sorted.len() - 1)],
            _ => first.min(last) + (last - first).abs() * rank / (self.count() - 1) as f64,
        }
    }

    /// The position along a curve of the value with this index.
    pub fn place(&self, index: u64) -> f64 {
        self.position(self.rank(index) as f64, false)
    }

    /// Whether it has variants, and few enough to give each a curve of its own colour.
    pub fn is_overlaid(&self) -> bool {
        (1..=COLOURS.len()).contains(&self.parameter.variants.len())
    }

    pub fn scale(&self, on_map: bool) -> Scale {
        let spacing = match self.values {
            _ if !self.parameter.variants.is_empty() => {
                Spacing::Named(self.parameter.variants.clone())
            }
            Values::List(_) if on_map => Spacing::Listed(self.sorted.clone()),
            Values::Log { from, .. } => Spacing::Log(from.signum()),
            _ => Spacing::Linear,
        };
        Scale {
            spacing,
            ..Scale::new(&self.parameter.label, self.parameter.unit)
        }
    }

    /// The first rank of a bin.
    pub fn start(&self, bin: usize, bins: usize) -> f64 {
        (bin as u64 * self.count()).div_ceil(bins as u64) as f64
    }
}

/// The axes along which a point is off the cuts, as bits.
pub fn off_cuts(axes: &[Axis], point: u64) -> u64 {
    axes.iter()
        .enumerate()
        .filter(|(_, axis)| axis.index(point) != axis.cut)
        .map(|(index, _)| 1 << index)
        .sum()
}

/// Words for where the axes are cut that are not `free`, which are given as bits.
pub fn cuts(axes: &[Axis], free: u64) -> Vec<String> {
    let others = axes
        .iter()
        .enumerate()
        .filter(|(index, _)| free & 1 << index == 0);
    others
        .map(|(_, axis)| axis.parameter.setting(axis.values.at(axis.cut)))
        .collect()
}

/// The axes that have several values. They are cut at the best point unless the `selection` or the
/// `cuts` say otherwise.
pub fn axes<'a>(
    spec: &'a Spec,
    best: Option<u64>,
    selection: &Selection,
    cuts: &[String],
) -> Result<Vec<Axis<'a>>, Error> {
    let mut axes = Vec::new();
    let mut stride = spec.point_count();
    for (parameter, values) in spec.parameters.iter().zip(&spec.axes) {
        stride /= values.count();
        let mut sorted = if let Values::List(values) = values {
            values.clone()
        } else {
            Vec::new()
        };
        sorted.sort_by(f64::total_cmp);
        axes.push(Axis {
            parameter,
            values,
            stride,
            sorted,
            cut: best.map_or(values.count() / 2, |best| best / stride % values.count()),
        });
    }
    selection
        .iter()
        .for_each(|&(axis, index)| axes[axis].cut = index);
    for cut in cuts {
        let refused = |cause: String| Error::Usage(format!("--slice {cut}: {cause}"));
        // The name of a variant may have an equals sign of its own.
        let mut splits = cut
            .match_indices('=')
            .map(|(at, _)| (&cut[..at], &cut[at + 1..]));
        let known = splits.find(|split| spec.axis_named(split.0).is_ok());
        let (name, value) = known
            .or(cut.split_once('='))
            .ok_or_else(|| refused("write AXIS=VALUE, such as fill.guards.exponent=1.5".into()))?;
        let axis = &mut axes[spec.axis_named(name).map_err(refused)?];
        axis.cut = axis
            .values
            .nearest(axis.parameter.parse(value).map_err(refused)?)
            .ok_or_else(|| {
                refused("the value lies outside the axis; choose one within it".into())
            })?;
    }
    axes.retain(|axis| axis.count() > 1);
    Ok(axes)
}
