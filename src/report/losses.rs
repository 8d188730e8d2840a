//! Where round the ring the shortest-lived bunch loses its particles.

use super::Figure;
use super::chart::{self, Series};
use super::scale::{COLOURS, Look, Scale};
use crate::Error;
use crate::machine::Machine;
use crate::machine::lattice::Lattice;
use crate::metrics::touschek::{self, Losses};
use crate::scattering::Beam;
use crate::store::Table;
use crate::units::Unit;

/// The figures of where particles are lost. There are none without current.
pub fn figures(
    machine: &Machine,
    lattice: &Lattice,
    bunches: &Table,
) -> Result<Vec<Figure>, Error> {
    let lifetime = |row: &usize| bunches.number("lifetime_s", *row);
    let Some(worst) = (0..bunches.rows())
        .filter(|row| !lifetime(row).is_nan())
        .min_by(|a, b| lifetime(a).total_cmp(&lifetime(b)))
    else {
        return Ok(Vec::new());
    };
    let bucket = bunches.number("rf_acceptance", worst);
    let mut beam = Beam::new(&machine.ring, lattice.emittances);
    if machine.intrabeam.is_some() {
        beam.emittances =
            ["emittance_x_m", "emittance_y_m"].map(|name| bunches.number(name, worst));
        beam.energy_spread = bunches.number("energy_spread", worst);
    }
    let losses = touschek::losses(
        machine,
        lattice,
        &beam,
        bunches.number("lifetime_ratio", worst),
        bucket,
    );
    let along = |label: &str, look: Look, colour: usize, value: &dyn Fn(&Losses) -> f64| {
        Series::new(
            label,
            look,
            COLOURS[colour],
            losses.iter().map(|place| (place.s, value(place))),
        )
    };
    let rates = vec![
        along("local", Look::Line, 0, &|place| 3600.0 * place.rate),
        along("mean", Look::Dashed, 7, &|_| 3600.0 / lifetime(&worst)),
    ];
    let limits = vec![
        along("lattice", Look::Line, 0, &|place| 100.0 * place.limits[0]),
        along("", Look::Line, 0, &|place| -100.0 * place.limits[1]),
        along("RF bucket", Look::Dashed, 1, &|_| 100.0 * bucket),
        along("", Look::Dashed, 1, &|_| -100.0 * bucket),
    ];
    let figure = |name: &str, what: &str, axis: &str, series: Vec<Series>| {
        let caption = format!(
            "{what} of the shortest-lived bunch, in bucket {}, along one period of the lattice.",
            bunches.number("bucket", worst)
        );
        chart::figure(
            name.into(),
            caption,
            [
                &Scale::new("Position along the lattice", Unit::Length),
                &Scale::new(axis, Unit::Number),
            ],
            series,
        )
    };
    Ok(vec![
        figure(
            "loss-rate",
            "The Touschek loss rate",
            "Touschek loss rate (1/h)",
            rates,
        )?,
        figure(
            "momentum-acceptance",
            "The momentum acceptance",
            "Momentum acceptance (%)",
            limits,
        )?,
    ])
}
