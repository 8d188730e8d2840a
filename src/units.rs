//! The kinds of quantity, and how each is shown to people.

/// A kind of quantity. Values are held in the unit that [`Unit::symbol`] names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unit {
    Number,
    Whole,
    Energy,
    Frequency,
    Voltage,
    Current,
    Impedance,
    Length,
    Time,
    Angle,
    Power,
    Inductance,
    Conductivity,
    PerLength,
    Rate,
    /// A fraction of some other value, in hundredths.
    Percent,
    /// 1 for true and 0 for false.
    Flag,
}

impl Unit {
    /// The unit's symbol, the ending of a column's name, the quantity's name in a message, and a
    /// value as typed.
    fn facts(self) -> [&'static str; 4] {
        match self {
            Self::Number => ["", "", "a plain number", "2e4"],
            Self::Whole => ["", "", "a whole number", "3"],
            Self::Energy => ["eV", "_ev", "an energy", "217 keV"],
            Self::Frequency => ["Hz", "_hz", "a frequency", "250.2 kHz"],
            Self::Voltage => ["V", "_v", "a voltage", "0.6 MV"],
            Self::Current => ["A", "_a", "a current", "500 mA"],
            Self::Impedance => ["Ω", "_ohm", "an impedance", "1.39 MOhm"],
            Self::Length => ["m", "_m", "a length", "13 mm"],
            Self::Time => ["s", "_s", "a time", "0.5 h"],
            Self::Angle => ["rad", "_rad", "an angle", "-8 deg"],
            Self::Power => ["W", "_w", "a power", "12 kW"],
            Self::Inductance => ["H", "_h", "an inductance", "20 nH"],
            Self::Conductivity => ["S/m", "_s_per_m", "a conductivity", "59 MS/m"],
            Self::PerLength => ["1/m", "_per_m", "a density", "20"],
            Self::Rate => ["/s", "_per_s", "a rate", "-10 /s"],
            Self::Percent => ["%", "_percent", "a percentage", "1 %"],
            Self::Flag => ["", "", "a flag, as 1 or 0", "1"],
        }
    }

    pub fn symbol(self) -> &'static str {
        self.facts()[0]
    }

    pub fn column_suffix(self) -> &'static str {
        self.facts()[1]
    }

    pub fn noun(self) -> &'static str {
        self.facts()[2]
    }

    pub fn example(self) -> &'static str {
        self.facts()[3]
    }

    /// The multiple of the unit that suits values of this size, and its symbol.
    pub fn scaled_for(self, size: f64) -> (f64, String) {
        match self {
            Self::Time if size.abs() >= 360.0 => (3600.0, "h".into()),
            Self::Time if size.abs() < 0.1 && size != 0.0 => self.prefixed(size),
            Self::Number
            | Self::Whole
            | Self::Angle
            | Self::PerLength
            | Self::Time
            | Self::Rate
            | Self::Percent
            | Self::Flag => (1.0, self.symbol().into()),
            _ if !size.is_normal() => (1.0, self.symbol().into()),
            _ => self.prefixed(size),
        }
    }

    fn prefixed(self, size: f64) -> (f64, String) {
        const PREFIXES: [&str; 9] = ["p", "n", "µ", "m", "", "k", "M", "G", "T"];
        let step = (size.abs().log10() / 3.0 + 1e-9).floor().clamp(-4.0, 4.0) as i32;
        (
            1000_f64.powi(step),
            format!("{}{}", PREFIXES[(step + 4) as usize], self.symbol()),
        )
    }
}

/// A number to this many significant digits, without trailing zeros.
pub fn significant(value: f64, digits: usize) -> String {
    let rounded: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    if rounded == 0.0 {
        "0".into()
    } else if (1e-4..1e9).contains(&rounded.abs()) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}

/// A value with the prefix that suits it, as in `250.2 kHz`.
pub fn engineering(value: f64, unit: Unit) -> String {
    to_digits(value, unit, 6)
}

/// Writes a value with an engineering prefix, to three digits.
pub fn rounded(value: f64, unit: Unit) -> String {
    to_digits(value, unit, 3)
}

/// Writes a value with an engineering prefix, to so many digits.
pub fn to_digits(value: f64, unit: Unit, digits: usize) -> String {
    if unit == Unit::Flag {
        return if value == 1.0 { "yes" } else { "no" }.into();
    }
    let (scale, symbol) = unit.scaled_for(significant(value, digits).parse().unwrap_or(value));
    format!("{} {symbol}", significant(value / scale, digits))
        .trim_end()
        .to_owned()
}

/// A value and its error in one unit, as in `12.34 ± 0.07 h`. The value ends where the error's second digit does.
pub fn with_error(value: f64, error: f64, unit: Unit) -> String {
    /// The digits of a value whose error is far below them.
    const MOST_DIGITS: f64 = 6.0;
    let (size, symbol) = unit.scaled_for(value.abs().max(error));
    let [value, error] = [value / size, error / size];
    let place = |number: f64| number.abs().log10().floor();
    let last = (place(error) - 1.0).max(place(value) + 1.0 - MOST_DIGITS);
    let decimals = if last.is_finite() {
        (-last).max(0.0) as usize
    } else {
        0
    };
    format!("{value:.decimals$} ± {error:.decimals$} {symbol}")
        .trim_end()
        .into()
}

/// A count with its noun, as in `1 point` or `31,620 points`.
pub fn counted(count: u64, noun: &str) -> String {
    let ending = match count {
        1 => "",
        _ if noun.ends_with("ch") => "es",
        _ => "s",
    };
    format!("{} {noun}{ending}", indicatif::HumanCount(count))
}

/// A span of time to two or three digits, as in `3.2 s` or `1.5 h`.
pub fn duration(seconds: f64) -> String {
    let (size, symbol) = match seconds {
        ..1.0 => (1e-3, "ms"),
        ..120.0 => (1.0, "s"),
        ..7200.0 => (60.0, "min"),
        ..172_800.0 => (3600.0, "h"),
        _ => (86_400.0, "days"),
    };
    format!("{} {symbol}", significant(seconds / size, 2))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_and_its_error_share_a_unit_and_their_last_place() {
        assert_eq!(with_error(44_424.0, 252.0, Unit::Time), "12.340 ± 0.070 h");
        assert_eq!(with_error(-1.8321, 1.81, Unit::Rate), "-1.8 ± 1.8 /s");
        assert_eq!(
            with_error(278_512.0, 340.0, Unit::Frequency),
            "278.51 ± 0.34 kHz"
        );
        assert_eq!(with_error(0.0, 0.0, Unit::Number), "0 ± 0");
    }
}
