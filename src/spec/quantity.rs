//! Numbers with units, as people type them.

use crate::units::Unit;

/// The first spelling of each unit is the proper one. Case does not matter in the others.
const SPELLINGS: [(Unit, &[&str]); 11] = [
    (Unit::Energy, &["eV"]),
    (Unit::Frequency, &["Hz", "hertz"]),
    (Unit::Voltage, &["V", "volt", "volts"]),
    (Unit::Current, &["A", "amp", "amps"]),
    (Unit::Impedance, &["Ohm", "ohms", "\u{3a9}", "\u{2126}"]),
    (Unit::Length, &["m"]),
    (Unit::Time, &["s", "sec"]),
    (Unit::Angle, &["rad"]),
    (Unit::Power, &["W"]),
    (Unit::Inductance, &["H"]),
    (Unit::Conductivity, &["S/m"]),
];

/// Units that take no prefix, and are no power of ten.
const OTHERS: [(Unit, f64, &[&str]); 5] = [
    (Unit::Percent, 1.0, &["%"]),
    (Unit::Rate, 1.0, &["/s", "1/s", "s^-1", "s-1", "s⁻¹"]),
    (Unit::Time, 3600.0, &["h", "hr", "hour", "hours"]),
    (Unit::Time, 60.0, &["min", "minutes"]),
    (
        Unit::Angle,
        std::f64::consts::PI / 180.0,
        &["deg", "degree", "degrees", "°", "º"],
    ),
];

/// The power of ten that a prefix stands for.
pub fn prefix(text: &str) -> Option<i32> {
    Some(match text {
        "" => 0,
        "f" => -15,
        "p" => -12,
        "n" => -9,
        "u" | "\u{b5}" | "\u{3bc}" => -6,
        "m" => -3,
        "c" => -2,
        "k" | "K" => 3,
        "M" => 6,
        "G" | "g" => 9,
        "T" => 12,
        _ => return None,
    })
}

/// Replaces the dashes and spaces that word processors put in, by those of ASCII.
pub fn plain(text: &str) -> String {
    let ascii = |character: char| match character {
        '\u{2212}' | '\u{2010}'..='\u{2013}' => '-',
        _ if character.is_whitespace() => ' ',
        _ => character,
    };
    text.trim().chars().map(ascii).collect()
}

/// A unit as a power of ten and a further factor, if it is one of this kind.
fn scale_as(symbol: &str, kind: Unit) -> Option<Result<(i32, f64), String>> {
    if symbol == "%" && kind != Unit::Percent {
        return (kind == Unit::Number).then_some(Ok((-2, 1.0)));
    } else if let Some(other) = OTHERS
        .iter()
        .find(|other| other.0 == kind && other.2.contains(&symbol.to_lowercase().as_str()))
    {
        return Some(Ok((0, other.1)));
    }
    let spellings = SPELLINGS.iter().find(|spellings| spellings.0 == kind)?.1;
    [0, symbol.chars().next()?.len_utf8()]
        .into_iter()
        .find_map(|cut| {
            let start = &symbol[..cut];
            let rest = symbol[cut..].trim_start();
            spellings
                .iter()
                .find(|spelling| spelling.eq_ignore_ascii_case(rest))?;
            let power = prefix(start)?;
            let proper = spellings[0];
            // Whoever writes `mhz` or `MA` may not mean the case of the prefix either.
            let careless = start == "m"
                && rest != proper
                && rest.bytes().all(|letter| letter.is_ascii_lowercase());
            let unheard_of = start == "M"
                && matches!(
                    kind,
                    Unit::Current | Unit::Length | Unit::Time | Unit::Angle | Unit::Inductance
                );
            Some(if careless || unheard_of {
                Err(format!(
                    "`{symbol}` could mean milli or mega; write `m{proper}` for milli, or \
                     `M{proper}` or a power of ten for mega"
                ))
            } else {
                Ok((power, 1.0))
            })
        })
}

fn scale(symbol: &str, kind: Unit) -> Result<(i32, f64), String> {
    if symbol.is_empty() {
        return Ok((0, 1.0));
    }
    // An emittance is a length, which is often written like `pm rad`.
    let emittance = symbol
        .strip_suffix("rad")
        .map(|rest| rest.trim_end_matches([' ', '·', '⋅', '-', '*', '.']));
    if let Some(found) = emittance
        .filter(|length| kind == Unit::Length && length.len() > 1)
        .and_then(|length| scale_as(length, kind))
    {
        return found;
    }
    scale_as(symbol, kind).unwrap_or_else(|| {
        let found = match SPELLINGS
            .iter()
            .find(|other| scale_as(symbol, other.0).is_some())
        {
            Some(other) => format!("`{symbol}` is the unit of {}", other.0.noun()),
            None => format!("`{symbol}` is not a known unit"),
        };
        Err(format!(
            "{found}, and this is {}; write it like `{}`",
            kind.noun(),
            kind.example()
        ))
    })
}

/// The size of a unit such as `mm`.
pub fn unit_size(symbol: &str, kind: Unit) -> Result<f64, String> {
    parse(&format!("1 {symbol}"), kind)
}

/// Reads a number, and its unit if it has one.
pub fn parse(text: &str, kind: Unit) -> Result<f64, String> {
    let text = plain(text);
    let mut rest = text.as_str();
    let mut digits = String::new();
    while let Some(character) = rest.chars().next() {
        let after = &rest[character.len_utf8()..];
        let following = after.bytes().take_while(u8::is_ascii_digit).count();
        let in_whole_part =
            digits.ends_with(|last: char| last.is_ascii_digit()) && !digits.contains('.');
        match character {
            '0'..='9' | '.' => digits.push(character),
            '+' | '-' if digits.is_empty() => digits.push(character),
            '_' if following > 0 && !digits.is_empty() => {}
            ' ' | '\'' | '’' if following == 3 && in_whole_part => {}
            ',' if following > 0 => {
                return Err(format!(
                    "the comma in `{text}` could be a decimal mark or a thousands mark; write \
                     a decimal point, and no mark between thousands"
                ));
            }
            _ => break,
        }
        rest = after;
    }
    let mut exponent = 0;
    if let Some(after) = rest.strip_prefix(['e', 'E']) {
        let length = after
            .bytes()
            .enumerate()
            .take_while(|&(index, byte)| {
                byte.is_ascii_digit() || (index == 0 && b"+-".contains(&byte))
            })
            .count();
        if let Ok(given) = after[..length].parse::<i16>() {
            (exponent, rest) = (i32::from(given), &after[length..]);
        }
    }
    if digits.parse::<f64>().is_err() {
        return Err(format!(
            "`{text}` is not a number; give {}, such as `{}`",
            kind.noun(),
            kind.example()
        ));
    }
    let (power, factor) = scale(rest.trim(), kind)?;
    // Shifting the exponent keeps `250.2 kHz` and `250200` the same number.
    checked(
        format!("{digits}e{}", exponent + power)
            .parse()
            .unwrap_or(f64::NAN)
            * factor,
        kind,
    )
}

/// Passes a finite number, which must be whole if its kind is.
pub fn checked(value: f64, kind: Unit) -> Result<f64, String> {
    if !value.is_finite() {
        Err(format!(
            "{value} is not a finite number; give {}, such as `{}`",
            kind.noun(),
            kind.example()
        ))
    } else if kind == Unit::Whole && value.fract() != 0.0 {
        Err(format!(
            "{value} is not a whole number; give one such as {}",
            value.round()
        ))
    } else {
        Ok(value)
    }
}

/// Text that [`parse`] reads as exactly this value, with the prefix that suits it.
pub fn write(value: f64, kind: Unit) -> String {
    let (size, symbol) = kind.scaled_for(value);
    let symbol = symbol.replace('Ω', "Ohm").replace('µ', "u");
    let mut candidates = [15, 17].into_iter().map(|digits| {
        format!(
            "{} {symbol}",
            crate::units::significant(value / size, digits)
        )
        .trim_end()
        .to_owned()
    });
    candidates
        .find(|text| parse(text, kind) == Ok(value))
        .unwrap_or_else(|| format!("{value:e}{}", if kind == Unit::Percent { " %" } else { "" }))
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{Rng, SeedableRng};

    #[test]
    fn spellings_give_the_exact_value() {
        for (text, kind, value) in [
            ("250.2kHz", Unit::Frequency, 250200.0),
            ("\u{2212}82.54\u{a0}KHz", Unit::Frequency, -82540.0),
            ("1.39 M\u{3a9}", Unit::Impedance, 1.39e6),
            ("1.39 M\u{2126}", Unit::Impedance, 1.39e6),
            ("1.39 Mohm", Unit::Impedance, 1.39e6),
            ("5 mV", Unit::Voltage, 5e-3),
            ("5 MV", Unit::Voltage, 5e6),
            ("2e9eV", Unit::Energy, 2e9),
            ("2eV", Unit::Energy, 2.0),
            ("7 \u{b5}A", Unit::Current, 7e-6),
            ("7 \u{3bc}A", Unit::Current, 7e-6),
            ("7uA", Unit::Current, 7e-6),
            ("3 m", Unit::Length, 3.0),
            ("3 mm", Unit::Length, 3e-3),
            ("20_000", Unit::Number, 2e4),
            ("20 000", Unit::Number, 2e4),
            ("0.1 %", Unit::Number, 1e-3),
            ("0.5 h", Unit::Time, 1800.0),
            ("180°", Unit::Angle, std::f64::consts::PI),
        ] {
            assert_eq!(parse(text, kind), Ok(value), "{text}");
        }
    }

    #[test]
    fn doubtful_text_is_refused_with_its_cause() {
        for (text, kind, cause) in [
            ("500 mhz", Unit::Frequency, "milli or mega"),
            ("1.39 mohm", Unit::Impedance, "milli or mega"),
            ("500 MA", Unit::Current, "milli or mega"),
            ("250,2 kHz", Unit::Frequency, "comma"),
            ("2 MV", Unit::Frequency, "unit of a voltage"),
            ("NaN", Unit::Number, "not a number"),
            ("1e999", Unit::Number, "not a finite"),
            ("1.2.3", Unit::Number, "not a number"),
            ("2.5", Unit::Whole, "not a whole"),
        ] {
            assert!(parse(text, kind).unwrap_err().contains(cause), "{text}");
        }
    }

    #[test]
    fn what_is_written_reads_back_exactly() {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(3);
        for _ in 0..500 {
            let value = random.random_range(-1.0..1.0) * 10_f64.powi(random.random_range(-20..20));
            for (kind, _) in SPELLINGS {
                assert_eq!(parse(&write(value, kind), kind), Ok(value));
            }
        }
    }
}
