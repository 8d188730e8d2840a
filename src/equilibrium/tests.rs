//! The solver's parts against plainer ways to do the same.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector, Matrix2, Vector2};
use num_complex::Complex64;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::Solver;
use super::kernel::tables::Tables;
use super::model::Model;
use super::newton::cyclic::Cyclic;
use super::newton::iteration::Newton;
use super::newton::products;
use super::newton::source::Source;
use super::sheet::Sheet;
use super::start::warm_start::Seed;
use super::state::State;
use super::train::exp_m1;
use crate::machine::{Cavity, Drive, Feedback, Fill, Machine, Ring, Tuning, Wake};
use crate::numerics::lanes::instruction_sets;
use crate::numerics::mesh::Mesh;
use crate::settings::Settings;
use crate::stability::loop_gain::LoopGain;

/// An uneven fill, with more of the solver's features for a higher seed.
fn machine(seed: u64) -> Machine {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let buckets = random.random_range(30..90);
    let rf_frequency = random.random_range(100e6..500e6);
    let momentum_compaction = 0.07 / buckets as f64;
    let ring = Ring {
        rf_phase: None,
        energy: 2e9,
        rf_frequency,
        harmonic_number: buckets,
        momentum_compaction,
        energy_spread: 1e-3,
        energy_loss: 2e5,
        rf_voltage: 7e5,
        current: 0.3,
        touschek_charge: None,
    };
    let charges: Vec<f64> = (0..buckets)
        .map(|_| {
            if random.random_bool(0.8) {
                random.random_range(0.5..2.0)
            } else {
                0.0
            }
        })
        .collect();
    let harmonic = random.random_range(2..=5);
    let quality_factor = 10_f64.powf(random.random_range(4.0..9.0));
    let cavity = |shunt_impedance, quality_factor, tuning| Cavity {
        shunt_impedance,
        quality_factor,
        coupling: 0.0,
        tuning,
        shortens: false,
        feedback: None,
    };
    let drive = if seed % 4 == 3 {
        Drive::Regulated { voltage: 8e4 }
    } else {
        Drive::Passive {
            detuning: if seed.is_multiple_of(3) { -1e-3 } else { 1e-3 } * rf_frequency,
        }
    };
    let generator = Drive::Active {
        detuning: -1e-4 * rf_frequency,
        voltage: ring.rf_voltage,
        phase: ring.synchronous_phase(),
    };
    let feedback = (seed % 4 >= 2).then_some(Feedback {
        gain: 6.0,
        phase: 0.3,
        delay: 2e-7,
        integral_time: Some(1e-5),
    });
    let cavities = [
        cavity(
            80.0 * quality_factor,
            quality_factor,
            Tuning::Harmonic { harmonic, drive },
        ),
        Cavity {
            feedback,
            ..cavity(
                8e5,
                4e3,
                Tuning::Harmonic {
                    harmonic: 1,
                    drive: generator,
                },
            )
        },
        cavity(300.0, 0.3, Tuning::Frequency(0.7 * rf_frequency)),
    ];
    let wakes = if seed % 2 == 1 {
        vec![Wake::Resistance(100.0), Wake::Inductance(2e-9)]
    } else {
        Vec::new()
    };
    Machine {
        intrabeam: None,
        ring,
        cavities: cavities[..1 + seed as usize / 4].to_vec(),
        wakes,
        fill: Arc::new(Fill::from_charges(&charges, buckets).unwrap()),
    }
}

fn figures(solver: &mut Solver, machine: &Machine, settings: &Settings) -> Vec<f64> {
    let equilibrium = solver
        .solve(machine, settings, false, &mut |_| true)
        .unwrap();
    let shapes = equilibrium.bunches().flat_map(|bunch| {
        [
            bunch.length.ln(),
            bunch.centroid / bunch.length,
            bunch.square.ln(),
        ]
    });
    shapes
        .chain(LoopGain::default().find(&equilibrium, settings.tolerance))
        .collect()
}

fn assert_close(left: &[f64], right: &[f64], tolerance: f64, what: &str) {
    assert_eq!(left.len(), right.len());
    left.iter().zip(right).for_each(|(left, right)| {
        assert!(
            (left - right).abs() <= tolerance,
            "{what}: {left} and {right}"
        )
    });
}

#[test]
fn every_instruction_set_agrees_with_the_scalar_one() {
    let settings = Settings {
        tolerance: 1e-10,
        ..Settings::default()
    };
    for machine in (0..12).map(machine) {
        let scalar = figures(&mut Solver::on(pulp::Arch::Scalar), &machine, &settings);
        for (name, arch) in instruction_sets() {
            assert_close(
                &figures(&mut Solver::on(arch), &machine, &settings),
                &scalar,
                1e-8,
                name,
            );
        }
    }
}

#[test]
fn the_two_kernels_agree() {
    for mut machine in (0..12).step_by(2).map(machine) {
        let marched = figures(&mut Solver::default(), &machine, &Settings::default());
        machine.wakes.push(Wake::Resistance(1e-12));
        assert_close(
            &figures(&mut Solver::default(), &machine, &Settings::default()),
            &marched,
            2e-5,
            "kernels",
        );
    }
}

#[test]
fn the_jacobian_matches_finite_differences() {
    for machine in (0..12).map(machine) {
        let mut solver = Solver::default();
        let mut model = Model::new(&machine);
        let mut newton = Newton::default();
        solver
            .solve(
                &machine,
                &Settings {
                    tolerance: 1e-10,
                    ..Settings::default()
                },
                false,
                &mut |_| true,
            )
            .unwrap();
        let mesh = solver.seed().mesh;
        let modes = model.modes.len();
        newton.start(usize::MAX);
        newton
            .converge(&mut model, &mesh, &mut solver.seed_mut().state, 1e-10)
            .unwrap();
        let solution = solver.seed().state.clone();
        let slopes = newton.bunches().slopes.clone();
        let volts = 1e-4 / (model.response * mesh.span());
        for (cause, part) in (0..modes).flat_map(|cause| [(cause, 0), (cause, 1)]) {
            let mut forms = |sign: f64| {
                let mut state = solution.clone();
                for block in 0..state.fields.layout().blocks {
                    let fields = &mut state.fields.block_mut(block)[2 * cause + part].0;
                    fields.iter_mut().for_each(|field| *field += sign * volts);
                }
                newton.pass(&mut model, &mesh, &mut state).unwrap();
                newton.bunches().forms.clone()
            };
            let up = forms(1.0);
            let down = forms(-1.0);
            let width = 2 * modes;
            let places =
                || (0..up.layout().count).flat_map(|bunch| (0..width).map(move |row| (bunch, row)));
            let differences: Vec<f64> = places()
                .map(|(bunch, row)| 0.5 * (up.at(bunch, row) - down.at(bunch, row)))
                .collect();
            let derived: Vec<f64> = places()
                .map(|(bunch, row)| slopes.at(bunch, row * width + 2 * cause + part) * volts)
                .collect();
            assert_close(
                &derived,
                &differences,
                1e-4 * differences
                    .iter()
                    .fold(1e-10, |most, value| value.abs().max(most)),
                "slopes",
            );
        }
        let left = left_after_a_step(&mut newton, &mut model, &mesh, solution.clone());
        assert!(left < 2e-3, "{left}");
    }
}

/// The fraction of a small disturbance that one step of the whole system leaves, borders included.
fn left_after_a_step(newton: &mut Newton, model: &mut Model, mesh: &Mesh, mut state: State) -> f64 {
    let volts = 1e-4 / (model.response * mesh.span());
    let mut random = ChaCha8Rng::seed_from_u64(9);
    // The first bunch has copies, which must stay like it.
    for (block, lane) in state.fields.layout().places().skip(1) {
        for row in state.fields.block_mut(block) {
            row.0[lane] += volts * random.random::<f64>();
        }
    }
    state
        .generators
        .iter_mut()
        .for_each(|field| *field += volts * Complex64::new(random.random(), random.random()));
    state
        .detunings
        .iter_mut()
        .for_each(|detuning| *detuning *= 1.0 + 1e-6);
    let mut sizes = [0.0; 2];
    for size in &mut sizes {
        newton.pass(model, mesh, &mut state).unwrap();
        *size = newton.find_step(model, &state, Source::NEWTON).unwrap();
        newton.take_step(&mut state);
    }
    sizes[1] / sizes[0]
}

/// The test's machine with a main cavity and short-range wakes, and with three higher-order modes. The last
/// lies this fraction of the revolution frequency from a line of the beam.
fn with_many_modes(offset: f64) -> Machine {
    let mut machine = machine(5);
    let revolution = machine.ring.revolution_time().recip();
    let buckets = machine.ring.harmonic_number as f64;
    let modes = [
        (1.7 * buckets, 30.0, 3e3),
        (9.3 * buckets, 400.0, 2e4),
        (2.0 * buckets + 7.0 + offset, 1e7, 5e3),
    ];
    for (line, quality_factor, shunt_impedance) in modes {
        machine.cavities.push(Cavity {
            shunt_impedance,
            quality_factor,
            tuning: Tuning::Frequency(line * revolution),
            ..machine.cavities[0]
        });
    }
    machine
}

/// On a line, single precision would lose the little by which the mode's field decays in a turn.
#[test]
fn a_step_with_many_modes_undoes_a_disturbance_in_either_precision() {
    for (offset, is_single) in [(0.3, true), (0.0, false)] {
        let machine = with_many_modes(offset);
        let mut model = Model::new(&machine);
        assert_eq!(
            (model.modes.len(), products::suits_single(&model)),
            (5, is_single)
        );
        for (name, arch) in instruction_sets() {
            let mut solver = Solver::on(arch);
            figures(&mut solver, &machine, &Settings::default());
            let Seed { mesh, mut state } = solver.seed().clone();
            let mut newton = Newton::on(arch);
            newton.start(usize::MAX);
            newton
                .converge(&mut model, &mesh, &mut state, 1e-10)
                .unwrap();
            let left = left_after_a_step(&mut newton, &mut model, &mesh, state);
            assert!(left < 2e-3, "{name}, {offset} from a line: {left}");
        }
    }
}

/// A wide mesh has many nodes that single precision leaves out, and a tight tolerance takes them all.
#[test]
fn derivatives_lose_nothing_in_the_tails() {
    let machine = with_many_modes(0.3);
    let mut model = Model::new(&machine);
    let mut solver = Solver::default();
    figures(&mut solver, &machine, &Settings::default());
    let Seed { mesh, mut state } = solver.seed().clone();
    let mesh = Mesh {
        start: mesh.at(-5.0),
        nodes: mesh.nodes + 10,
        ..mesh
    };
    let [double, single] = [(1e-10, false), (1e-6, true)].map(|(tolerance, is_single)| {
        let mut tables = Tables::default();
        tables.fill(&model, &mesh, &state, tolerance);
        assert_eq!(tables.single.is_some(), is_single);
        let mut newton = Newton::default();
        newton.start(usize::MAX);
        newton
            .converge(&mut model, &mesh, &mut state, tolerance)
            .unwrap();
        newton.bunches().slopes.clone()
    });
    let width = 2 * model.modes.len();
    for (mode, cause) in (0..width * width / 4).map(|index| (2 * index / width, 2 * index % width))
    {
        let corner = 2 * mode * width + cause;
        let block = |slopes: &Sheet| -> Vec<f64> {
            let of_bunch =
                |bunch| [0, 1, width, width + 1].map(|entry| slopes.at(bunch, corner + entry));
            (0..model.bunches).flat_map(of_bunch).collect()
        };
        let (single, double) = (block(&single), block(&double));
        let largest = double.iter().fold(0.0, |most, value| value.abs().max(most));
        assert_close(&single, &double, 1e-4 * largest, "slopes");
    }
}

#[test]
fn the_cyclic_solve_matches_a_dense_lu_however_the_product_grows() {
    let mut random = ChaCha8Rng::seed_from_u64(2);
    for (modes, count, growth) in [
        (1, 1, 0.5),
        (1, 150, 1.0),
        (1, 150, 1.5),
        (2, 60, 2.0),
        (3, 40, 1.3),
    ] {
        let size = 2 * modes * count;
        let block = |index: usize| {
            Matrix2::from_fn(|_, _| random.random_range(-0.1..0.1))
                + Matrix2::new(growth, 0.0, 0.0, 1.0 / growth)
                    * f64::from((index % (modes * modes)).is_multiple_of(modes + 1))
        };
        let mut cyclic = Cyclic::default();
        cyclic.blocks = (0..count * modes * modes).map(block).collect();
        let mut values: Vec<Vector2<f64>> = (0..count * modes)
            .map(|_| Vector2::new(random.random(), random.random()))
            .collect();
        let mut matrix = DMatrix::identity(size, size);
        let mut sources = DVector::zeros(size);
        for (index, block) in cyclic.blocks.iter().enumerate() {
            let unknown = index / modes;
            let bunch = index / (modes * modes);
            let mut target = matrix.fixed_view_mut::<2, 2>(
                2 * (unknown + modes) % size,
                2 * (bunch * modes + index % modes),
            );
            target -= block;
            sources
                .fixed_rows_mut::<2>(2 * (unknown + modes) % size)
                .copy_from(&values[unknown]);
        }
        let expected = matrix.full_piv_lu().solve(&sources).unwrap();
        assert!(cyclic.factor(modes) && cyclic.solve(&mut values));
        assert_close(
            &values
                .iter()
                .flat_map(|value| [value.x, value.y])
                .collect::<Vec<_>>(),
            expected.as_slice(),
            1e-10 * expected.amax(),
            "cyclic",
        );
    }
}

#[test]
fn a_tiny_loss_keeps_its_digits() {
    let exponent = Complex64::new(-1e-9, 3e-8);
    assert!((exp_m1(exponent) / (exponent + exponent * exponent / 2.0) - 1.0).norm() < 1e-15);
}
