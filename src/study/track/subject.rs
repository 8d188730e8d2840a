//! The machine that is tracked, and what the solver says of it.

use std::path::Path;

use crate::columns::RATE;
use crate::equilibrium::{Density, Equilibrium};
use crate::machine::{Damping, Drive, Machine};
use crate::metrics::bunch::Measured;
use crate::numerics::mesh::Interpolant;
use crate::open::CATALOGUE;
use crate::spec::{Point, Question};
use crate::store::{Kind, Row};
use crate::study::analyser::{self, Analyser};
use crate::study::progress::Progress;
use crate::study::ranking::Answer;
use crate::tracking::start::{Reference, Shape};
use crate::{Error, Results, Spec};

/// What the user asks for. Whatever is left out takes its default.
#[derive(Clone, Debug, Default)]
pub struct Request {
    pub turns: Option<u64>,
    pub particles: Option<usize>,
    pub seed: u64,
    pub starts_natural: bool,
    /// What is to be said of how the machine was chosen.
    pub warnings: Vec<String>,
}

/// The solver's mesh is subdivided until a density has so many samples, which particles are drawn from.
const SAMPLES: usize = 600;
/// A point that is solved again is the run's own if its worst lifetime agrees to this fraction.
const SAME_EQUILIBRIUM: f64 = 1e-3;

/// One machine, with what is to be said of how it was chosen.
pub struct Subject {
    pub spec: Spec,
    pub warnings: Vec<String>,
}

impl Subject {
    /// One point of a run, or else its best.
    pub fn of_run(folder: &Path, point: Option<u64>, overrides: &[String]) -> Result<Self, Error> {
        Results::read(folder, |spec, snapshot| {
            let row = match point {
                Some(point) => {
                    let rows = snapshot.rows(Kind::Points, point..point.saturating_add(1), None)?;
                    let missing = || {
                        Error::Usage(format!(
                            "the run in {} has no point {point}; choose one that `show` or points.parquet lists",
                            folder.display()
                        ))
                    };
                    (rows.rows() > 0)
                        .then(|| Row::of(&rows, 0))
                        .ok_or_else(missing)?
                }
                None if spec.parameters.is_empty() => Row::default(),
                None => {
                    let answer = Answer::to(&Question::default(), spec, snapshot)?;
                    let missing = || {
                        Error::Usage(format!(
                            "the run in {} has no best point; choose one with --point",
                            folder.display()
                        ))
                    };
                    answer.best().cloned().ok_or_else(missing)?
                }
            };
            let own = spec.of_point(&Point::of_row(spec, &row), overrides, CATALOGUE)?;
            let stored = row
                .get("lifetime_ratio_min")
                .filter(|_| overrides.is_empty());
            let differs = stored.is_some_and(|stored| {
                (own.solve().number("lifetime_ratio_min", 0) / stored - 1.0).abs()
                    > SAME_EQUILIBRIUM
            });
            let warning = "this point has several equilibria, and the one that is tracked, from zero current, is not the run's";
            Ok(Self {
                spec: own,
                warnings: Vec::from_iter(differs.then(|| warning.into())),
            })
        })
    }

    /// One point of a spec's grid, or else the spec's own machine.
    pub fn of_spec(spec: &Spec, number: Option<u64>) -> Result<Self, Error> {
        let mut point = Point::new(spec);
        let mut warnings = Vec::new();
        match number {
            Some(_) if !spec.variables.is_empty() => return Err(Error::Usage("the points of a search or a threshold are only known from its run; track the run's folder".into())),
            Some(number) if number >= spec.point_count() => return Err(Error::Usage(format!("there is no point {number}; choose one from 0 to {}", spec.point_count() - 1))),
            Some(number) => point.move_to(number),
            None if spec.parameters.is_empty() => {}
            None => warnings.push("the spec's own values are tracked, and its study is left aside; to track the best point, run the spec and track its folder".into()),
        }
        Ok(Self {
            spec: spec.of_point(&point, &[], CATALOGUE)?,
            warnings,
        })
    }
}

pub struct Solved {
    pub machine: Machine,
    pub damping: Damping,
    pub reference: Reference,
    /// The bunches of one period of the fill. There are none without an equilibrium.
    pub bunches: Vec<Measured>,
    /// The calculated growth rate, and the frequency and the number of its mode. Each may be NaN.
    pub rate: f64,
    pub frequency: f64,
    pub mode: f64,
    pub warnings: Vec<String>,
}

impl Solved {
    pub fn new(spec: &Spec, request: &Request) -> Result<Self, Error> {
        let mut point = Point::new(spec);
        let setup = point
            .setup()
            .map_err(|fault| Error::Spec(fault.to_string()))?;
        let of_scattering = setup.machine.intrabeam.as_ref().map(|own| Damping {
            radiation: own.damping_times[2].recip(),
            damper: 0.0,
            mode_0_damper: 0.0,
        });
        let damping = setup.stability.map(|settings| settings.damping).or(of_scattering).ok_or_else(|| {
            Error::Usage("tracking needs the ring's longitudinal damping time; add `stability: {damping_time: …}` to the spec, or give --set stability.damping_time=…".into())
        })?;
        let progress = Progress::default();
        let mut analyser = Analyser::default();
        let mut found = None;
        let outcome = analyser.analyse(
            &setup,
            analyser::Request::cold(point.design(), &progress),
            |findings| {
                found = Some((
                    reference(findings.beam.equilibrium),
                    findings.beam.bunches.to_vec(),
                ));
            },
        );
        let mut warnings = request.warnings.clone();
        if let Err(failure) = outcome {
            if !request.starts_natural {
                return Err(Error::Failed(format!(
                    "there is no equilibrium to start from: {failure}. `--start natural` starts from Gaussian bunches"
                )));
            }
            let is_set = |cavity: &crate::machine::Cavity| {
                !matches!(cavity.tuned(), None | Some((_, Drive::Passive { .. })))
            };
            warnings.extend(setup.machine.cavities.iter().any(is_set).then(|| "without an equilibrium, the generators and the tuners are set for bunches of natural length, so the voltages may miss their set points".into()));
            warnings.extend(setup.machine.intrabeam.as_ref().map(|_| "without an equilibrium the steady energy spreads are not known, so intrabeam scattering is left out".into()));
        }
        let (reference, bunches) =
            found.unwrap_or_else(|| (Reference::natural(&setup.machine), Vec::new()));
        let metric = |name: &str| {
            let place = spec
                .metric_places
                .iter()
                .position(|&place| spec.columns[place].name == name);
            place
                .and_then(|place| analyser.metrics.get(place).copied())
                .unwrap_or(f64::NAN)
        };
        Ok(Self {
            machine: setup.machine,
            damping,
            reference,
            bunches,
            rate: metric(RATE),
            frequency: metric("growth_frequency_hz"),
            mode: metric("growth_mode"),
            warnings,
        })
    }
}

fn reference(equilibrium: &Equilibrium) -> Reference {
    let mut density = Density::default();
    let shape = |bunch: crate::equilibrium::Bunch| {
        equilibrium.read_density(bunch.number, &mut density);
        let Density { mesh, logs } = &density;
        let division = SAMPLES.div_ceil(mesh.nodes - 1);
        let places =
            (0..=(mesh.nodes - 1) * division).map(|sample| sample as f64 / division as f64);
        let weights = places.map(|place| Interpolant::new(logs, place as usize).at(place).0.exp());
        Shape::new(
            mesh.start,
            mesh.step / division as f64,
            weights.collect(),
            bunch.spread_ratio,
        )
    };
    let cavities = equilibrium.machine().cavities.iter().enumerate();
    Reference {
        shapes: equilibrium.bunches().map(shape).collect(),
        detunings: cavities
            .map(|(index, cavity)| {
                equilibrium
                    .line(index)
                    .map_or(cavity.detuning(), |line| line.detuning)
            })
            .collect(),
    }
}
