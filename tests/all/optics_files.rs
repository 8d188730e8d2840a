//! Tables of optics and acceptance as other programs write them, and the ones that must not pass in
//! silence. The cases' heads give the lifetimes that pyAT finds.

use bunchscan::Spec;

use crate::support::{Scratch, assert_close, cases, converged, repository};

const CELL: &str = "tests/data/cases/files/ptc-disp-columns.yaml";
const RING: &str = "tests/data/cases/files/acceptance-period.yaml";
const OF_CELL: f64 = 102_467.0;

#[test]
fn every_case_meets_its_head() {
    assert_eq!(cases::run_all("files"), 15);
}

/// `s betx alfx bety alfy dx dpx` of the cell.
fn rows() -> Vec<[f64; 7]> {
    let text =
        std::fs::read_to_string(repository("tests/data/cases/files/ptc-disp-columns.tfs")).unwrap();
    let row = |line: &str| {
        let cells: Vec<&str> = line.split_whitespace().collect();
        std::array::from_fn(|column| cells[column + 1].parse().unwrap())
    };
    text.lines().skip(4).map(row).collect()
}

/// The cell under a header, with each column scaled and each line made from its number and its cells.
fn table(header: &str, scales: [f64; 7], line: impl Fn(usize, String) -> String) -> String {
    let cells = |row: &[f64; 7]| {
        (0..7)
            .map(|column| format!("{:16.8e}", row[column] * scales[column]))
            .collect()
    };
    let lines = rows()
        .iter()
        .map(cells)
        .enumerate()
        .map(|(index, cells)| line(index, cells) + "\n")
        .collect::<String>();
    format!("{header}\n{lines}")
}

fn plain(scales: [f64; 7]) -> String {
    table("s betx alfx bety alfy dx dpx", scales, |_, cells| cells)
}

fn with(base: &str, key: &str, content: &str) -> Result<Spec, String> {
    let scratch = Scratch::new();
    let set = format!("ring.touschek.{key}={:?}", scratch.write("table", content));
    Spec::load(base, &[set]).map_err(|error| error.to_string())
}

fn lifetime(spec: &Spec) -> f64 {
    converged(spec).number("lifetime_s", 0)
}

fn in_columns(words: [&str; 7]) -> String {
    words.map(|word| format!("{word:>16}")).concat()
}

#[test]
fn other_layouts_give_pyats_lifetime() {
    let same = [1.0; 7];
    let bare = |_, cells| cells;
    let tao = format!(
        "# Values shown are for the Downstream End of each Element:\n# Index name{}\n#           {}",
        in_columns(["s", "beta", "alpha", "beta", "alpha", "eta", "etap"]),
        in_columns(["", "a", "a", "b", "b", "x", "x"])
    );
    let printout = format!(
        "Printout for SDDS file a.twi\n\n{}\n{}\n{}",
        in_columns(["s", "betax", "alphax", "betay", "alphay", "etax", "etaxp"]),
        in_columns(["m", "m", "", "m", "", "mm", ""]),
        "-".repeat(112)
    );
    let tables = [
        table("s beta_a alpha_a beta_b alpha_b eta_x etap_x", same, bare),
        table(
            "ele.s ele.a.beta ele.a.alpha ele.b.beta ele.b.alpha ele.x.eta ele.x.etap",
            same,
            bare,
        ),
        table(&tao, same, |index, cells| format!("{index:7} QUAD{cells}")),
        table(&printout, [1.0, 1.0, 1.0, 1.0, 1.0, 1e3, 1.0], bare),
        table("   s betx alfx bety alfy dx dpx", same, |index, cells| {
            format!("{index}{cells}")
        }),
        table("   s betx alfx bety alfy dx dpx", same, |index, cells| {
            format!("q{index}{cells}")
        }),
        table(
            "* DX DPX S BETA11 ALFA11 BETA22 ALFA22 DISP1 DISP2",
            same,
            |_, cells| format!("0 0{cells}"),
        ),
        table(
            "s betx alfx bety alfy dx [mm] dpx [mrad]",
            [1.0, 1.0, 1.0, 1.0, 1.0, 1e3, 1e3],
            bare,
        ),
    ];
    for text in tables {
        let spec = with(CELL, "optics", &text).unwrap();
        assert_eq!(spec.warnings(), [""; 0], "{text}");
        assert_close(lifetime(&spec), OF_CELL, 1e-3 * OF_CELL, &text);
    }
}

#[test]
fn the_time_setting_of_ptc_is_told_from_the_bending() {
    let header = "@ NAME %09s \"PTC_TWISS\"\n@ GAMMA %le 2\n* S BETX ALFX BETY ALFY DISP1 DISP2";
    for (time, scale) in [("time=false", 1.0), ("time=true", 0.75_f64.sqrt().recip())] {
        let text = table(
            header,
            [1.0, 1.0, 1.0, 1.0, 1.0, scale, scale],
            |_, cells| cells,
        );
        let spec = with(CELL, "optics", &text).unwrap();
        assert!(spec.warnings().concat().contains(time));
        assert_close(lifetime(&spec), OF_CELL, 1e-3 * OF_CELL, time);
    }
}

#[test]
fn a_table_that_contradicts_itself_or_the_ring_is_warned_of() {
    let text = plain([1.0; 7]);
    let lines: Vec<&str> = text.lines().collect();
    let tables = [
        (plain([1.0, 1.0, 1.0, 1.0, -1.0, 1.0, 1.0]), "alphas"),
        (plain([1.0, 1.0, 0.0, 1.0, 0.0, 1.0, 1.0]), "alphas"),
        (plain([1.0, 1.0, 1.0, 1.0, 1.0, 1.0, -1.0]), "D′"),
        (plain([1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 0.0]), "D′"),
        (plain([1.0, 1.0, 1.0, 1.0, 1.0, 100.0, 1.0]), "in metres"),
        (plain([1.0, 1.0, 1.0, 1.0, 1.0, 0.01, 0.01]), "in metres"),
        (
            [lines[0], lines[1], lines[lines.len() - 1]].join("\n"),
            "too far apart",
        ),
    ];
    for (text, word) in tables {
        let said = with(CELL, "optics", &text).unwrap().warnings().concat();
        assert!(
            said.contains(word),
            "`{word}` is not in `{said}` for\n{text}"
        );
    }
}

#[test]
fn the_acceptance_of_two_cells_or_of_half_a_cell_is_not_tiled_blindly() {
    let text =
        std::fs::read_to_string(repository("tests/data/cases/files/one-cell-acceptance.txt"))
            .unwrap();
    let shifted = |line: &str| {
        let (s, limits) = line.split_once(' ').unwrap();
        format!("{} {limits}\n", s.parse::<f64>().unwrap() + 26.374_288)
    };
    let two = with(
        RING,
        "acceptance_table",
        &(text.clone() + &text.lines().skip(1).map(shifted).collect::<String>()),
    )
    .unwrap();
    assert_close(lifetime(&two), 36_956.0, 37.0, "two cells");
    let rows = (0..=12).map(|row| format!("{} 0.03 -0.03\n", 13.187_144 * f64::from(row) / 12.0));
    let half = with(RING, "acceptance_table", &rows.collect::<String>()).unwrap();
    assert!(
        half.warnings()
            .concat()
            .contains("the optics do not repeat")
    );
}

#[test]
fn limits_that_were_not_found_or_have_no_place_are_taken_safely() {
    let of = |text: &str| with(RING, "acceptance_table", text).unwrap();
    let expected = lifetime(&of("0 0.02 -0.03\n26.374288 0.02 -0.03"));
    let rows = "0 0.02 -0.03\n9 1.797693134862316e+308 -0.03\n18 0.02 -1.797693e+308\n26.374288 0.02 -0.03";
    let sdds = ["s", "deltaPositive", "deltaNegative"]
        .map(|name| format!("&column name={name}, type=double &end\n"))
        .concat();
    let tables = [
        (rows.to_owned(), "no particle was lost"),
        (
            format!("s deltaPositive deltaNegative\n{rows}"),
            "no particle was lost",
        ),
        (
            format!("SDDS1\n{sdds}&data mode=ascii &end\n4\n{rows}"),
            "no particle was lost",
        ),
        ("-0.05 0.04\n-0.04 0.02\n-0.03 0.03".into(), "no position"),
        ("-0.03 0.02\n-0.03 0.02".into(), ""),
    ];
    for (text, word) in tables {
        let spec = of(&text);
        let said = spec.warnings().concat();
        assert!(
            said.contains(word) && said.is_empty() == word.is_empty(),
            "{said}"
        );
        assert_close(lifetime(&spec), expected, 1e-9 * expected, &text);
    }
}
