//! Fills and wake tables from files, as they really come.

use bunchscan::Spec;

use crate::support::{FULL, Scratch, assert_same_point, assert_same_table, converged, load};

const CHARGES: [f64; 8] = [1.5, 1.0, 0.0, 2.25, 1.0, 0.0, 0.0, 0.75];
const SMALL: [&str; 2] = ["ring.harmonic_number=8", "ring.current=10 mA"];

fn fill(content: impl AsRef<[u8]>, keys: &str) -> Result<Spec, String> {
    let scratch = Scratch::new();
    let assignment = format!(
        "fill={{file: {:?}, {keys}}}",
        scratch.write("fill.csv", content)
    );
    Spec::load(FULL, &[SMALL[0].into(), SMALL[1].into(), assignment])
        .map_err(|error| error.to_string())
}

fn lines(line: impl Fn(usize, f64) -> String) -> String {
    CHARGES
        .iter()
        .enumerate()
        .map(|(bucket, &charge)| line(bucket, charge))
        .collect()
}

#[test]
fn every_form_of_a_fill_gives_the_clean_result() {
    let expected = load(
        FULL,
        &[SMALL[0], SMALL[1], &format!("fill.charges={CHARGES:?}")],
    )
    .solve_bunches()
    .unwrap();
    let comma = |charge: f64| format!("{charge:.2}").replace('.', ",");
    let sparse = |first: usize| {
        lines(|bucket, charge| {
            if charge > 0.0 {
                format!("{} {charge}\n", bucket + first)
            } else {
                String::new()
            }
        })
    };
    let forms = [
        (lines(|_, charge| format!("{charge}\n")), ""),
        (lines(|_, charge| format!("{charge}, ")), ""),
        (lines(|_, charge| format!("{} ", comma(charge))), ""),
        (lines(|_, charge| format!("{};", comma(charge))), ""),
        (
            format!(
                "current\r\n{}",
                lines(|_, charge| format!("{}\r\n\r\n", comma(charge)))
            ),
            "",
        ),
        (
            format!(
                "Fill 1234, taken 2026-12-21\n\nbucket,current (mA)\n{}# end\n,\n",
                lines(|bucket, charge| format!("{bucket},{charge}\n"))
            ),
            "",
        ),
        (
            format!(
                "\u{feff}sep=;\nBucket;Strom\n{}",
                lines(|bucket, charge| format!("{};{};\n", bucket + 1, comma(charge)))
            ),
            "",
        ),
        (
            lines(|bucket, charge| format!("\t{bucket}\t{charge:e}  # a note\n")),
            "",
        ),
        (
            lines(|bucket, charge| format!("\"{bucket}\",\"{}\"\n", comma(charge))),
            "",
        ),
        (
            format!(
                "current bucket\n{}",
                lines(|bucket, charge| format!("{charge}   {bucket}\n"))
            ),
            "",
        ),
        (
            format!(
                "{}\n{}",
                lines(|bucket, _| format!("{bucket} ")),
                lines(|_, charge| format!("{charge} "))
            ),
            "",
        ),
        (
            format!(
                "n,I,phase\n{}",
                lines(|bucket, charge| format!("{bucket},{charge},3\n"))
            ),
            "columns: [n, 2]",
        ),
        (
            format!(
                "when,bucket,note,current\n{}",
                lines(|bucket, charge| format!(
                    "2026-12-21 08:00,{bucket},{},{charge}\n",
                    ["ok", ""][bucket % 2]
                ))
            ),
            "",
        ),
        (
            lines(|bucket, charge| format!("BPM;{bucket};{charge};\"a; b\"\n")),
            "columns: [2, 3]",
        ),
        (sparse(0), ""),
        (sparse(0) + "7 0.75\n", ""),
        (
            format!("SR:Fill 8 {}\n", lines(|_, charge| format!("{charge} "))),
            "",
        ),
        (
            format!("8 {}\n", lines(|_, charge| format!("{charge} "))),
            "",
        ),
        (
            format!(
                "SR:Fill    2026-12-21 08:00:00.123456 10 {}0 0 HIGH MINOR\n",
                lines(|_, charge| format!("{charge} "))
            ),
            "",
        ),
        (sparse(1), ""),
    ];
    for (text, keys) in forms {
        let spec = fill(&text, keys).unwrap_or_else(|error| panic!("{error}\n{text}"));
        assert_same_table(&spec.solve_bunches().unwrap(), &expected);
        assert!(spec.warnings().is_empty());
    }
    let utf16: Vec<u8> = format!("\u{feff}{}", sparse(0))
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    assert_same_table(
        &fill(utf16, "").unwrap().solve_bunches().unwrap(),
        &expected,
    );
}

#[test]
fn noise_is_dropped_and_reported() {
    let noisy = fill("1.5 1 -0.004 2.25 1 0.011 -0.02 0.75", "").unwrap();
    assert_eq!(
        noisy.solve_bunches().unwrap().numbers("bucket").unwrap(),
        [0.0, 1.0, 3.0, 4.0, 7.0]
    );
    assert!(
        noisy.warnings()[0].contains("dropped 3 readings")
            && noisy.warnings()[0].contains("2 negative")
    );
    // Without a negative reading, small ones may be real.
    let small = "1.5 1 0.004 2.25 1 0 0 0.75";
    assert!(fill(small, "").unwrap().warnings()[0].contains("kept 1 reading"));
    assert_eq!(
        ["", "threshold: 0.01"].map(|keys| fill(small, keys)
            .unwrap()
            .solve_bunches()
            .unwrap()
            .rows()),
        [6, 5]
    );
}

#[test]
fn a_monitor_gives_its_last_reading_and_a_short_file_is_named() {
    let monitor = fill(
        "a:b 2026-12-21 08:00:00.1 8 1 1 1 1 1 1 1 1\na:b 2026-12-21 08:00:01.1 \
        *** disconnected\na:b 2026-12-21 08:00:02.1 8 1 0 0 2 0 0 0 0\n",
        "",
    )
    .unwrap();
    assert!(
        monitor.warnings()[0].contains("2 readings")
            && monitor.solve_bunches().unwrap().rows() == 2
    );
    assert!(
        fill("0 1.0\n1 0.0\n2 1.5\n", "").unwrap().warnings()[0]
            .contains("fill.csv ends at bucket 2")
    );
    assert!(
        fill("a:b 4 1 1 1 1\n", "")
            .unwrap_err()
            .contains("4 values")
    );
}

#[test]
fn a_doubtful_fill_is_refused_with_its_cause() {
    for (text, cause) in [
        ("1\n1\n1\n", "3 values"),
        ("2 1.0\n3 1.0\n", "from 0 or from 1"),
        ("0 1.0\n8 1.0\n", "both bucket 0 and bucket 8"),
        ("0 1.0\n3 1.0\n3 2.0\n", "line 3: bucket 3 is given twice"),
        ("0 1.0\n9 1.0\n", "no bucket"),
        ("0;1\n1;n/a\n2;1\n", "line 2: `n/a`"),
        ("0;n/a\n1;1\n8;1\n", "line 1: it is neither"),
        ("0,1.0\n#N/A,2.0\n3,1.0\n", "line 2: `#N/A`"),
        ("0;1\n1;#DIV/0!\n3;1\n", "line 2: `#DIV/0!`"),
        ("0,1.5 mA,7\n1,2.5 mA,7\n2,1.0 mA,7\n", "line 1"),
        ("0,\n1,\n2,\n3,\n4,\n5,\n6,\n7,\n", "only count the buckets"),
        ("0,1.0\n1,NaN\n", "line 2"),
        ("0;1\n1\n2;1\n", "line 2"),
        ("0;1,234\n1;987\n", "thousands"),
        ("0;1,234.5\n1;987.5\n", "line 1"),
        ("1 1 1 -0.5 1 1 1 1", "bucket 3 reads -0.5"),
        ("0 0 0 0 0 0 0 0", "no bucket has a current"),
        ("0 1 2\n1 1 2\n2 1 2\n", "3 columns"),
        ("PK\u{3}\u{4}\0\0\0", "not text"),
        ("", "no row of numbers"),
    ] {
        let error = fill(text, "").map(drop).unwrap_err();
        assert!(
            error.contains(cause) && error.contains("fill.csv") != cause.contains("reads"),
            "{text:?}: {error}"
        );
    }
    assert_eq!(
        fill("2 1.0\n3 1.0\n", "first_bucket: 1")
            .unwrap()
            .solve_bunches()
            .unwrap()
            .numbers("bucket")
            .unwrap(),
        [1.0, 2.0]
    );
}

const SAMPLES: [[f64; 2]; 4] = [[0.0, 2e13], [1e-11, 1e13], [3e-11, -4e12], [8e-11, 0.0]];

fn wake(content: impl AsRef<[u8]>, keys: &str) -> Result<Spec, String> {
    let scratch = Scratch::new();
    let path = scratch.write("wake.sdds", content);
    Spec::load(
        FULL,
        &[format!(
            "wakes.w={{wake_table: {path:?}, positive_position: behind, positive_wake: loses, \
             {keys}}}"
        )],
    )
    .map_err(|error| error.to_string())
}

#[test]
fn sdds_reads_like_text_in_every_layout() {
    let units = "position_unit: s, wake_unit: V/C";
    let text: String = SAMPLES
        .iter()
        .map(|[time, wake]| format!("{time:e} {wake:e}\n"))
        .collect();
    let expected = converged(&wake(&text, units).unwrap());
    let header = |order: &str, data: &str| {
        format!(
            "SDDS1\n{order}&description text=\"a, b\", &end\n&parameter name=Label, \
             type=string &end\n&parameter name=N, type=long, fixed_value=3 &end\n&column \
             name=t, units=s,\n type=double, &end\n&column name=W, units=\"V/C\", type=double \
             &end\n&data {data} &end\n"
        )
    };
    let binary = |header: String, big: bool, values: Vec<f64>| {
        let whole = |value: i32| {
            if big {
                value.to_be_bytes()
            } else {
                value.to_le_bytes()
            }
        };
        [
            header.as_bytes(),
            &whole(4),
            &whole(2),
            b"ab",
            &values
                .iter()
                .flat_map(|value| {
                    if big {
                        value.to_be_bytes()
                    } else {
                        value.to_le_bytes()
                    }
                })
                .collect::<Vec<u8>>(),
        ]
        .concat()
    };
    let ascii = format!(
        "{}! page 1\nsome label\n   4\n{text}",
        header("", "mode=ascii,")
    );
    let by_rows = binary(
        header("!# little-endian\n", "mode=binary,"),
        false,
        SAMPLES.concat(),
    );
    let forms = [
        ascii.clone().into_bytes(),
        ascii.replace('\n', "\r\n").into_bytes(),
        format!("{}label\n{text}", header("", "mode=ascii, no_row_counts=1")).into_bytes(),
        by_rows.clone(),
        format!(
            "{}label\n4\n{}",
            header("", "mode = ascii"),
            text.replace(' ', ", ").replace('\n', " ! a note\n")
        )
        .into_bytes(),
        format!(
            "{}label\n1000\n{text}",
            header("!# little-endian fixed-rowcount\n", "mode=ascii")
        )
        .into_bytes(),
        format!(
            "{}skipped\nlabel\n2 2\n1 2 3\n4\n4\n{}",
            header(
                "&array name=a, type=short, dimensions=2&end\n",
                "mode=ascii, lines_per_row=2, additional_header_lines=1"
            ),
            text.replace(' ', "\n")
        )
        .into_bytes(),
        {
            let head = header("!# fixed-rowcount, big-endian\n", "mode=binary");
            let mut bytes = binary(head.clone(), true, SAMPLES.concat());
            bytes[head.len() + 2] = 4;
            bytes
        },
        binary(
            header("!# big-endian\n", "mode=binary,"),
            true,
            SAMPLES.concat(),
        ),
        binary(
            header("", "mode=binary, column_major_order=1"),
            false,
            [
                SAMPLES.map(|sample| sample[0]),
                SAMPLES.map(|sample| sample[1]),
            ]
            .concat(),
        ),
    ];
    for form in forms {
        assert_same_point(
            &converged(&wake(form, &format!("{units}, columns: [t, W]")).unwrap()),
            &expected,
            0.0,
        );
    }
    assert!((4..by_rows.len()).all(|length| wake(&by_rows[..length], units).is_err()));
    for (content, keys, cause) in [
        (
            ascii.clone(),
            "position_unit: ps, wake_unit: V/C",
            "make them agree",
        ),
        (
            format!("{ascii}label\n4\n{text}"),
            units,
            "more than one page",
        ),
        (
            ascii,
            "position_unit: s, wake_unit: V/C, columns: [t, Wz]",
            "no column `Wz`",
        ),
        ("0 1\n2 1\n1 1\n".into(), units, "line 3"),
        (
            text,
            "position_unit: s, wake_unit: V",
            "voltage over a charge",
        ),
    ] {
        assert!(
            wake(content, keys).map(drop).unwrap_err().contains(cause),
            "{cause}"
        );
    }
}

#[test]
fn a_likely_slip_in_a_wake_is_warned_of() {
    let warnings = |text: &str| {
        wake(text, "position_unit: m, wake_unit: V/C")
            .unwrap()
            .warnings()
            .concat()
    };
    assert_eq!(warnings("0 1\n0.1 0\n"), "");
    for (text, doubt) in [
        ("0.01 1\n0.1 0\n", "starts behind"),
        ("-0.1 0\n0 1\n", "ahead of its source"),
        ("0 1\n2 0.5\n", "next bucket"),
    ] {
        assert!(warnings(text).contains(doubt), "{text}");
    }
}
