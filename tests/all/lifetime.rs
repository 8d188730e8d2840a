//! Lifetimes from a lattice, against pyAT, elegant and closed forms.

use std::f64::consts::PI;

use bunchscan::Spec;

use crate::support::random::LIGHT;
use crate::support::{Scratch, assert_close, cases, converged, load, repository};

const LATTICE: &str = "tests/data/cases/lifetime/lattice-limited.yaml";
const TRAIN: &str = "tests/data/cases/lifetime/train-with-acceptance-table.yaml";
const CELL: f64 = 26.374_288;

#[test]
fn every_case_meets_its_head() {
    assert_eq!(cases::run_all("lifetime"), 3);
}

/// `S BETX ALFX BETY ALFY DX DPX` of the cases' cell.
fn rows() -> Vec<Vec<f64>> {
    let text =
        std::fs::read_to_string(repository("tests/data/cases/lifetime/hybrid-cell.tfs")).unwrap();
    text.lines()
        .skip(4)
        .map(|line| {
            line.split_whitespace()
                .skip(1)
                .map(|cell| cell.parse().unwrap())
                .collect()
        })
        .collect()
}

fn lines(rows: &[Vec<f64>], start: &str, separator: &str) -> String {
    rows.iter()
        .map(|row| {
            format!(
                "{start}{}\n",
                row.iter()
                    .map(f64::to_string)
                    .collect::<Vec<_>>()
                    .join(separator)
            )
        })
        .collect()
}

fn with_file(base: &str, key: &str, content: impl AsRef<[u8]>) -> Result<Spec, String> {
    let scratch = Scratch::new();
    Spec::load(
        base,
        &[format!(
            "ring.touschek.{key}={:?}",
            scratch.write("table", content)
        )],
    )
    .map_err(|error| error.to_string())
}

fn lifetime(spec: Result<Spec, String>) -> f64 {
    converged(&spec.unwrap()).number("lifetime_s", 0)
}

#[test]
fn every_form_of_the_optics_gives_one_lifetime() {
    let expected = lifetime(Ok(load(LATTICE, &[])));
    let rows = rows();
    let changed = |change: &dyn Fn(usize, f64) -> f64| {
        rows.iter()
            .map(|row| {
                row.iter()
                    .enumerate()
                    .map(|(column, &value)| change(column, value))
                    .collect()
            })
            .collect::<Vec<Vec<f64>>>()
    };
    let ring: Vec<Vec<f64>> = (0..32)
        .flat_map(|cell| {
            changed(&|column, value| {
                if column == 0 {
                    value + f64::from(cell) * CELL
                } else {
                    value
                }
            })
        })
        .collect();
    let columns: String = ["s", "betax", "alphax", "betay", "alphay", "etax", "etaxp"]
        .map(|name| format!("&column name={name}, type=double &end\n"))
        .concat();
    let sdds = |mode: &str| {
        format!(
            "SDDS1\n&parameter name=nux, type=double &end\n&column name=ElementName, type=string \
             &end\n{columns}&data mode={mode} &end\n"
        )
    };
    let packed = rows.iter().flat_map(|row| {
        [1, 0, 0, 0, b'Q']
            .into_iter()
            .chain(row.iter().flat_map(|value| value.to_le_bytes()))
    });
    let binary: Vec<u8> = sdds("binary")
        .bytes()
        .chain((rows.len() as i32).to_le_bytes())
        .chain([0; 8])
        .chain(packed)
        .collect();
    // At γ = 1.25 the speed is 0.6, and dispersion per pt is that per momentum over it.
    let per_pt = lines(
        &changed(&|column, value| if column > 4 { value / 0.6 } else { value }),
        " \"A B\" ",
        " ",
    );
    let forms = [
        format!(
            "@ GAMMA %le 1.25\n@ ORIGIN %16s \"5.09.03 Linux 64\"\n* NAME S BETX ALFX BETY \
            ALFY DX DPX\n$ %s %le\n{per_pt}"
        )
        .into_bytes(),
        format!(
            "name,s,betx,alfx,bety,alfy,dx,dpx\n{}",
            lines(&ring, "q,", ",")
        )
        .into_bytes(),
        format!(
            "# meta={{\"s\": 1, \"betx\": 2}}\nW,s,betx,alfx,bety,alfy,dx,dpx\n{}",
            lines(&rows, "\"[[1 0]\n [0 1]]\",", ",")
        )
        .into_bytes(),
        format!(
            "@ XTRACK_VERSION %s \"0.9\"\n@ GAMMA %le 1.25\n* S BETX ALFX BETY ALFY DX DPX\n{}",
            lines(&rows, "", " ")
        )
        .into_bytes(),
        format!(
            "# s [cm] beta_x [m] alpha_x beta_y [m] alpha_y eta_x [m] \
            eta_x'\n{}",
            lines(
                &changed(&|column, value| if column == 0 { 100.0 * value } else { value }),
                "",
                " "
            )
        )
        .into_bytes(),
        format!(
            "Optics\r\ns;βx;αx;βy;αy;Dx;D'x\r\n{}",
            lines(&rows[3..], "", ";").replace('.', ",")
        )
        .into_bytes(),
        format!(
            "{}76.2\n{}\n{}",
            sdds("ascii"),
            rows.len(),
            lines(&rows, "Q ", " ")
        )
        .into_bytes(),
        binary,
    ];
    for (index, form) in forms.into_iter().enumerate() {
        assert_close(
            lifetime(with_file(LATTICE, "optics", form)),
            expected,
            1e-5 * expected,
            &format!("form {index}"),
        );
    }
}

#[test]
fn bad_optics_are_refused_with_their_cause() {
    let header = "s betx alfx bety alfy dx dpx\n";
    let mut negative = rows();
    negative[7][3] *= -1.0;
    for (text, cause) in [
        (
            format!("s betx alfx bety alfy dx px\n{}", lines(&rows(), "", " ")),
            "no column DPX",
        ),
        (lines(&rows(), "", " "), "no column S"),
        (
            format!("{header}{}", lines(&rows()[..118], "", " ")),
            "not a whole number",
        ),
        (
            format!("{header}{}", lines(&negative, "", " ")),
            "line 9: BETY is -9",
        ),
        (
            format!("{header}0 1 0 1 0 0 0\n{CELL} 1 0 1 x 0 0\n"),
            "line 3: `x` under alfy",
        ),
        (
            format!("{header}0 1 9 1 0 0 0\n{CELL} 1 0 1 0 0 0\n"),
            "turns negative",
        ),
        (format!("{header}0 1 0 1 0 0 0\n"), "no length"),
    ] {
        let error = with_file(LATTICE, "optics", text).unwrap_err();
        assert!(error.contains(cause), "{cause}: {error}");
    }
    for (text, cause) in [
        ("0 0.03 -0.03\n5 0.03 -0.03\n10 0.03 -0.03\n", "do not fit"),
        ("0 3 -3\n26.374288 3 -3\n", "[%]"),
        (
            "s,delta+,delta-\n# a note\n0,0.03,-0.03\n#DIV/0!,0.01,-0.01\n26.374288,0.03,-0.03\n",
            "line 4: `#DIV/0!`",
        ),
    ] {
        assert!(
            with_file(LATTICE, "acceptance_table", text)
                .unwrap_err()
                .contains(cause),
            "{cause}"
        );
    }
}

#[test]
fn the_two_sides_and_the_cells_of_an_acceptance_add_their_rates() {
    let rate = |limit: f64| {
        converged(&load(
            LATTICE,
            &[&format!("ring.touschek.momentum_acceptance={limit}")],
        ))
        .number("lifetime_s", 0)
        .recip()
    };
    let table = |text: String| lifetime(with_file(LATTICE, "acceptance_table", text)).recip();
    // The bucket of 6.2% cuts the second off.
    let expected = 0.5 * (rate(0.02) + rate(0.09));
    assert_close(rate(0.09), rate(0.2), 0.0, "the rate beyond the bucket");
    assert_close(
        table(format!(
            "s [m],delta- [%],delta+ [%]\n0,-9,2\n{CELL},-9,2\n"
        )),
        expected,
        1e-4 * expected,
        "two sides",
    );
    assert_close(
        table(format!(
            "0 0.02\n{CELL} 0.02\n{CELL} 0.09\n{} 0.09\n",
            2.0 * CELL
        )),
        expected,
        1e-4 * expected,
        "two cells",
    );
    let mmap = "SDDS1\n&column name=ElementName, type=string &end\n&column name=s, units=m, \
        type=double &end\n&column name=deltaPositiveFound, type=short &end\n&column \
        name=deltaPositive, type=double &end\n&column name=deltaNegative, type=double &end\n&data \
        mode=ascii &end\n3\nA 2.7 1 0.02 -0.09\nB 13 1 0.02 -0.09\nC 23.7 1 0.02 -0.09\n";
    assert_close(
        table(mmap.into()),
        expected,
        1e-4 * expected,
        "elegant's table",
    );
}

/// Sands's `δ² = U0 F(q)/(π |α| h E)`, with `F = 2 (√(q² − 1) − acos(1/q))`.
#[test]
fn the_bucket_of_a_plain_voltage_has_its_closed_form() {
    for (megavolts, sign) in [(2.7, 1.0), (4.0, -1.0), (30.0, 1.0)] {
        let point = converged(&load(
            LATTICE,
            &[&format!(
                "ring={{rf_voltage: {megavolts} MV, momentum_compaction: {}}}",
                sign * 8.507e-5
            )],
        ));
        let q: f64 = megavolts / 2.526;
        let height = (2.526e6 * 2.0 * ((q * q - 1.0).sqrt() - q.recip().acos())
            / (PI * 8.507e-5 * 992.0 * 6e9))
            .sqrt();
        assert_close(
            point.number("rf_acceptance_min", 0),
            height,
            3e-4 * height,
            &format!("{megavolts} MV"),
        );
    }
}

/// elegant takes the mean of the local rates at both ends of each stretch between its scattering
/// points.
#[test]
fn local_rates_give_elegants_lifetime() {
    // Each with `βx αx βy αy D D′`, and the length that it stands for in a cell of 10.6 m.
    let places = [
        (
            [
                1.277377, 0.09973494, 4.791039, 0.1031981, 2.277215, 0.03418386,
            ],
            2.65,
        ),
        (
            [
                2.267488,
                -0.8903763,
                5.208381,
                -0.3141439,
                2.243031,
                -0.03418386,
            ],
            2.65,
        ),
        (
            [
                1.724806, 0.2687315, 11.09667, -1.157927, 1.670125, -0.1744482,
            ],
            2.65,
        ),
        (
            [
                2.883914, -0.8903763, 8.991757, 0.9469814, 1.844573, 0.1744482,
            ],
            2.65,
        ),
    ];
    let scratch = Scratch::new();
    let gamma = 1e9 / 510_998.95;
    let rate = |(optics, length): ([f64; 6], f64)| {
        // Rows that lie close together keep their optics between them.
        let rows: Vec<Vec<f64>> = [0.0, 2e-3]
            .iter()
            .map(|&s| [&[s], &optics[..]].concat())
            .collect();
        let path = scratch.write(
            "optics.txt",
            format!("s betx alfx bety alfy dx dpx\n{}", lines(&rows, "", " ")),
        );
        let touschek = format!(
            "{{optics: {path:?}, emittance_x: {}, emittance_y: {}, momentum_acceptance: 1.02 %}}",
            1e-5 / gamma,
            1e-7 / gamma
        );
        let ring = format!(
            "ring={{energy: 1 GeV, circumference: 21.2, harmonic_number: 1, momentum_compaction: \
             1e-4, energy_spread: 1e-3, energy_loss: 0, rf_voltage: 1 MV, current: {}, touschek: \
             {touschek}}}",
            6.408_706_536e-10 * LIGHT / 21.2
        );
        let point = converged(&load(LATTICE, &[&ring]));
        length / 10.6 * point.number("length_mean_m", 0) / (4e-3 * point.number("lifetime_s", 0))
    };
    assert_close(
        places.map(rate).iter().sum::<f64>().recip(),
        6209.53,
        6.0,
        "the lifetime",
    );
}

#[test]
fn a_search_ends_where_the_bucket_meets_the_lattice() {
    let scratch = Scratch::new();
    let search =
        "optimize={maximize: lifetime_s_min, vary: {ring.rf_voltage: {from: 3 MV, to: 7 MV}}}";
    let optima = load(
        LATTICE,
        &[
            search,
            "scan={ring.touschek.momentum_acceptance: [3 %, 4 %], \
        ring.touschek.emittance_y: [5 pm rad]}",
        ],
    )
    .run(scratch.path("out"))
    .unwrap()
    .table("optima")
    .unwrap();
    [0.03, 0.04]
        .into_iter()
        .enumerate()
        .for_each(|(row, limit)| {
            assert_close(
                optima.number("rf_acceptance_min", row),
                limit,
                1e-5,
                "the bucket",
            )
        });
}

#[test]
fn the_summary_gives_hours_and_what_limits_them() {
    let scratch = Scratch::new();
    for (base, limit) in [
        (LATTICE, "The lattice limits"),
        (
            "tests/data/cases/lifetime/bucket-limited.yaml",
            "The RF bucket limits",
        ),
        (TRAIN, "the lattice in the rest"),
    ] {
        scratch.extending("a.yaml", base, "");
        let output = scratch.run(&["run", "a.yaml", "--out", "out", "--overwrite"]);
        let output = output.expect(0, &["Touschek lifetime (lifetime_s_min)", limit]);
        let row = output
            .out
            .lines()
            .find(|line| line.starts_with("  lifetime_s_min"));
        assert_eq!(row.unwrap().split_whitespace().nth(2), Some("h"));
    }
    scratch.run(&["report", "out"]).expect(0, &[]);
    assert!(
        scratch
            .read("out/report.html")
            .contains("the lattice in the rest")
            && scratch
                .read("out/figures/loss-rate.svg")
                .contains("loss rate (1/h)")
    );
    let point = scratch.table("out", "points");
    let bunches = scratch.table("out", "bunches");
    let rates: f64 = bunches
        .numbers("lifetime_s")
        .unwrap()
        .iter()
        .map(|lifetime| lifetime.recip())
        .sum();
    assert_close(
        868.0 / rates,
        point.number("lifetime_s", 0),
        1e-6,
        "the beam's lifetime",
    );
    scratch
        .run(&["run", "out/best.yaml", "--set", "ring.current=0"])
        .expect(0, &["1 converged"]);
}
