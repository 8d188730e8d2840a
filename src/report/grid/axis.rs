//! The axes of a grid, as figures show them.

use crate::report::scale::{Scale, Spacing};
use crate::spec::{Parameter, Values, quantity, suggest};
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

    pub fn scale(&self, on_map: bool) -> Scale {
        let spacing = match self.values {
            Values::List(_) if on_map => Spacing::Listed(self.sorted.clone()),
            Values::Log { from, .. } => Spacing::Log(from.signum()),
            _ => Spacing::Linear,
        };
        let name = match self.parameter.constrained_column() {
            Some(column) => format!(
                "{} limit on {column}",
                if self.parameter.words[3] == "min" {
                    "lower"
                } else {
                    "upper"
                }
            ),
            None => self.parameter.column.clone(),
        };
        Scale {
            spacing,
            ..Scale::new(&name, self.parameter.unit)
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

/// The axes that have several values. They are cut at the best point unless `cuts` say otherwise.
pub fn axes<'a>(
    spec: &'a Spec,
    best: Option<u64>,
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
    for cut in cuts {
        let refused = |cause: String| Error::Usage(format!("--slice {cut}: {cause}"));
        let (name, value) = cut
            .rsplit_once('=')
            .ok_or_else(|| refused("write AXIS=VALUE, such as fill.guards.exponent=1.5".into()))?;
        let paths: Vec<String> = axes.iter().map(|axis| axis.parameter.path()).collect();
        let named = (0..axes.len())
            .find(|&axis| paths[axis] == name || axes[axis].parameter.column == name);
        let axis = &mut axes[named.ok_or_else(|| {
            refused(format!(
                "`{name}` is no axis of the scan; {}",
                suggest(name, paths.iter().map(String::as_str))
            ))
        })?];
        axis.cut = axis
            .values
            .nearest(quantity::parse(value, axis.parameter.unit).map_err(refused)?)
            .ok_or_else(|| {
                refused("the value lies outside the axis; choose one within it".into())
            })?;
    }
    axes.retain(|axis| axis.count() > 1);
    Ok(axes)
}
