//! The parts of the growth rates against what is known of them.

use num_complex::Complex64;
use rand::{Rng, SeedableRng};

use super::bunch::groups::Groups;
use super::bunch::pack::Ports;
use super::bunch::polynomials::Polynomials;
use super::bunch::vlasov::Vlasov;
use super::bunch::{folding, response};
use super::growth;
use super::roots::count::{Characteristic, Strip, Unlisted};
use super::roots::search::Search;
use crate::Spec;
use crate::equilibrium::Solver;
use crate::machine::Damping;
use crate::numerics::lanes::instruction_sets;
use crate::spec::{Point, Setup};

fn setup(case: &str) -> Setup {
    let spec = Spec::load(format!("tests/data/cases/growth/{case}.yaml"), &[]).unwrap();
    Point::new(&spec).setup().unwrap()
}

#[test]
fn at_rest_the_response_is_the_loop_gains_block() {
    for case in [
        "robinson-loaded-even",
        "broadband-loaded-even",
        "mode-1-two-wells",
    ] {
        let Setup {
            machine, settings, ..
        } = setup(case);
        let mut solver = Solver::default();
        let equilibrium = solver
            .solve(&machine, &settings, false, &mut |_| true)
            .unwrap();
        let model = equilibrium.model();
        let profile = Groups::new(&equilibrium).profiles().next().unwrap().clone();
        let vlasov = Vlasov::new(
            Polynomials::new(equilibrium.arch(), model, &profile, 20),
            Damping {
                radiation: 70.0,
                damper: 30.0,
                mode_0_damper: 0.0,
            },
        );
        let ports = Ports::Signals(2 * model.modes.len());
        let entries =
            &response::at_each(equilibrium.arch(), &[vlasov], ports, &[Complex64::ZERO])[0];
        let response = nalgebra::DMatrix::from_row_slice(ports.count(), ports.count(), entries);
        let centroid = equilibrium.bunches().next().unwrap().centroid;
        let modes = model.modes.len();
        for index in 0..modes * modes {
            let slope = equilibrium.form_slope(0, index / modes, index % modes);
            let own = model.modes[index / modes].pole;
            let cause = model.modes[index % modes].pole;
            // The real block, as factors of the field and of its conjugate.
            let blocks = [
                (
                    0.5 * Complex64::new(slope.m11 + slope.m22, slope.m21 - slope.m12),
                    cause.kappa,
                ),
                (
                    0.5 * Complex64::new(slope.m11 - slope.m22, slope.m21 + slope.m12),
                    cause.kappa.conj(),
                ),
            ];
            for (part, (block, kappa)) in blocks.into_iter().enumerate() {
                let found = response[(2 * (index / modes), 2 * (index % modes) + part)]
                    * ((own.kappa - kappa) * centroid).exp();
                assert!(
                    (found / (own.amplitude * block) - 1.0).norm() < 2e-4,
                    "{case}: {found} and {}",
                    own.amplitude * block
                );
            }
        }
    }
}

/// Every way to fill the lanes occurs: by places, by groups, and with some of each left over.
#[test]
fn single_precision_folds_the_same_responses() {
    let Setup {
        machine, settings, ..
    } = setup("robinson-loaded-trains");
    let mut solver = Solver::default();
    let equilibrium = solver
        .solve(&machine, &settings, false, &mut |_| true)
        .unwrap();
    let model = equilibrium.model();
    let ports = Ports::Signals(2 * model.modes.len());
    let mut groups = Groups::new(&equilibrium);
    groups.split_into(11);
    // The weakest damping is near the least that single precision is used with.
    for (degree, radiation, accuracy) in [(12, 70.0, 2e-5), (26, 70.0, 2e-5), (12, 30.0, 1e-4)] {
        let damping = Damping {
            radiation,
            damper: 0.0,
            mode_0_damper: 0.0,
        };
        let equation = |profile| {
            Vlasov::new(
                Polynomials::new(equilibrium.arch(), model, profile, degree),
                damping,
            )
        };
        let equations: Vec<Vlasov> = groups.profiles().map(equation).collect();
        let places: Vec<_> = (0..41)
            .map(|step| Complex64::new(-radiation, 600.0 * f64::from(step)))
            .collect();
        assert!(
            equations
                .iter()
                .all(|bunch| folding::suits_single(bunch, -radiation))
        );
        let exact = response::at_each(pulp::Arch::Scalar, &equations, ports, &places);
        for (name, arch) in instruction_sets() {
            let rough = arch.dispatch(InSingle(&equations, ports, &places));
            for (rough, exact) in rough.iter().zip(&exact) {
                let [rough, exact] =
                    [rough, exact].map(|entries| nalgebra::DVector::from_column_slice(entries));
                let error = (&rough - &exact).norm() / exact.norm();
                assert!(error < accuracy, "{name} at degree {degree}: {error}");
            }
        }
    }
}

struct InSingle<'a>(&'a [Vlasov], Ports, &'a [Complex64]);

impl pulp::WithSimd for InSingle<'_> {
    type Output = Vec<Vec<Complex64>>;

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, simd: S) -> Self::Output {
        let Self(groups, ports, places) = self;
        let table = response::table::<S, f32>(simd, groups, ports, places);
        let entries = groups.len() * ports.count().pow(2);
        let of_place = |place: usize| {
            let vector = &table[place / S::F64_LANES * entries..][..entries];
            vector
                .iter()
                .map(|entry| entry.lane(place % S::F64_LANES))
                .collect()
        };
        (0..places.len()).map(of_place).collect()
    }
}

#[test]
fn every_instruction_set_gives_the_same_rate() {
    let Setup {
        machine,
        settings,
        stability,
        ..
    } = setup("feedback-integral-even");
    let rate = |arch: pulp::Arch| {
        let mut solver = Solver::on(arch);
        growth::find(
            &solver
                .solve(&machine, &settings, false, &mut |_| true)
                .unwrap(),
            &stability.unwrap(),
            Default::default(),
            &mut Default::default(),
            &Default::default(),
        )
        .unwrap()
        .rate
    };
    let scalar = rate(pulp::Arch::Scalar);
    instruction_sets()
        .into_iter()
        .for_each(|(name, arch)| assert!((rate(arch) / scalar - 1.0).abs() < 1e-6, "{name}"));
}

/// Each root with a pole, and their conjugates.
struct Rational(Vec<(Complex64, Complex64)>);

impl Characteristic for Rational {
    fn logs(&self, places: &[Complex64]) -> Vec<Complex64> {
        let factor = |s: Complex64, &(root, pole): &(Complex64, Complex64)| {
            ((s - root) * (s - root.conj()) / ((s - pole) * (s - pole.conj()))).ln()
        };
        places
            .iter()
            .map(|&s| self.0.iter().map(|pair| factor(s, pair)).sum())
            .collect()
    }
}

#[test]
fn no_root_is_missed_among_clusters_near_the_line() {
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(4);
    for _ in 0..300 {
        let mut pairs = Vec::new();
        for _ in 0..random.random_range(1..6) {
            let pole = Complex64::new(
                -random.random_range(2.0..6.0),
                random.random_range(20.0..900.0),
            );
            let centre = pole
                + Complex64::new(
                    random.random_range(-1.0..6.0),
                    random.random_range(-15.0..15.0),
                );
            for _ in 0..random.random_range(1..4) {
                pairs.push((
                    centre
                        + Complex64::new(
                            random.random_range(-0.5..0.5),
                            random.random_range(-0.5..0.5),
                        ),
                    pole,
                ));
            }
        }
        let poles = pairs.iter().map(|pair| (pair.1, f64::INFINITY)).collect();
        let strip = Strip {
            top: 1e4,
            far: 1e5,
            poles,
            unlisted: None,
            longest_step: f64::INFINITY,
            density: 1.0,
        };
        let fastest = pairs.iter().map(|pair| pair.0.re).fold(-1.0, f64::max);
        let found = Search {
            function: &Rational(pairs),
            strip: &strip,
            least: -1.0,
            scale: 1.0,
        }
        .rightmost(1, &[])
        .ok()
        .unwrap()
        .roots;
        assert!(
            (found.first().map_or(-1.0, |root| root.re) - fastest).abs() < 0.015,
            "{found:?} and {fastest}"
        );
    }
}

/// A root and its pole lie so close that, from afar, they cancel.
#[test]
fn no_root_is_missed_beside_a_pole_that_is_not_listed() {
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(5);
    for _ in 0..300 {
        let frequency = random.random_range(20.0..3000.0);
        let pole = Complex64::new(-random.random_range(4.0..8.0), frequency);
        let root = Complex64::new(
            random.random_range(-0.9..3.0),
            frequency + random.random_range(-2.0..2.0),
        );
        let strip = Strip {
            top: 1e4,
            far: 1e4,
            poles: vec![((-50.0).into(), f64::INFINITY)],
            unlisted: Some(Unlisted::left_of(-4.0)),
            longest_step: f64::INFINITY,
            density: 1.0,
        };
        let search = Search {
            function: &Rational(vec![(root, pole)]),
            strip: &strip,
            least: -1.0,
            scale: 1.0,
        };
        let found = search.rightmost(1, &[]).ok().unwrap().roots;
        assert!(
            found.len() == 1 && (found[0] - root).norm() < 0.015,
            "{found:?} and {root}"
        );
    }
}
