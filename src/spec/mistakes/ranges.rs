//! The sizes that the numbers of real rings have.

use crate::spec::node::Node;
use crate::spec::quantity;
use crate::units::Unit;

/// The least size, a typical one and the greatest. Zero always passes.
pub type Range = [f64; 3];

/// The usual range of the number at this path of the machine.
pub fn of_key(root: &Node, words: &[String]) -> Option<Range> {
    let key = words.iter().rfind(|word| word.parse::<usize>().is_err())?;
    let is_mode = root
        .at(&words[..words.len().min(2)])
        .is_some_and(|cavity| cavity.has("frequency"));
    Some(match (words[0].as_str(), key.as_str()) {
        ("ring", "energy") => [1e7, 3e9, 3e11],
        ("ring", "rf_frequency") => [1e6, 5e8, 3e10],
        ("ring", "circumference") => [3.0, 500.0, 1.2e5],
        ("ring", "momentum_compaction") => [1e-8, 3e-4, 0.5],
        ("ring", "energy_spread") => [1e-5, 1e-3, 0.01],
        ("ring", "energy_loss") => [6e3, 6e5, 3e10],
        ("ring", "rf_voltage") => [1e4, 2e6, 5e10],
        ("ring", "current") => [1e-9, 0.3, 4.5],
        ("ring", "lifetime") => [100.0, 1e4, 1e8],
        ("ring", "emittance_x") => [1e-14, 3e-10, 1e-5],
        ("ring", "emittance_y") => [1e-15, 2e-11, 1e-5],
        ("ring", "momentum_acceptance") => [1e-3, 0.03, 0.2],
        ("ring", "bunch_current") | ("fill", "current") => [1e-9, 2e-3, 0.2],
        (_, "rf_phase" | "phase") => [0.0, 1.0, 6.3],
        ("cavities", "harmonic") => [1.0, 3.0, 50.0],
        ("cavities", "detuning") => [1e3, 6e4, 1e9],
        ("cavities", "detuning_offset") => [100.0, 1e4, 1e9],
        ("cavities", "frequency") => [1e7, 3e9, 1e14],
        ("cavities", "shunt_impedance") if is_mode => [50.0, 1e4, 1e13],
        ("cavities", "shunt_impedance") => [1e4, 3e6, 1e13],
        ("cavities", "r_over_q") if is_mode => [0.0, 10.0, 1e6],
        ("cavities", "r_over_q") => [1.0, 100.0, 1e4],
        ("cavities", "quality_factor") if !is_mode => [100.0, 2e4, 1e12],
        ("cavities", "voltage") => [5e3, 4e5, 1e10],
        ("cavities", "delay") => [1e-10, 1e-6, 1e-3],
        ("cavities", "integral_time") => [1e-9, 1e-4, 0.9],
        ("wakes", "resistance") => [0.0, 300.0, 1e6],
        ("wakes", "inductance") => [0.0, 3e-8, 1e-4],
        ("wakes", "z_over_n") => [0.0, 0.2, 30.0],
        ("wakes", "radius") => [3e-4, 0.012, 0.4],
        ("wakes", "conductivity") => [1e3, 2e7, 1e12],
        ("wakes", "length") => [0.0, 300.0, 1.2e5],
        ("wakes", "source_length") => [1e-7, 1e-3, 0.04],
        ("stability", "damping_time" | "damper_time" | "mode_0_damper_time") => [1e-6, 1e-2, 0.9],
        ("intrabeam", "coulomb_log") => [2.0, 12.0, 30.0],
        ("intrabeam", _) => [1e-6, 1e-2, 0.9],
        ("solver", "window") => [0.0, 0.07, 5.0],
        ("tolerances", "fill_noise") => [0.0, 0.03, 0.4],
        _ => return None,
    })
}

/// The usual range of an error of the number at this path.
pub fn of_error(root: &Node, words: &[String]) -> Option<Range> {
    let nominal = root
        .at(words)?
        .as_number()
        .filter(|&nominal| nominal != 0.0)?;
    Some([3e-5, 0.01, 3.0].map(|fraction| fraction * nominal.abs()))
}

/// The usual range of a constraint on a column with this unit.
pub fn of_constraint(unit: Unit) -> Option<Range> {
    match unit {
        Unit::Time => Some([100.0, 1e4, 1e8]),
        Unit::Length => Some([0.0, 0.01, 0.4]),
        Unit::Voltage => Some([5e3, 4e5, 1e10]),
        Unit::Frequency => Some([0.0, 1e4, 1e11]),
        _ => None,
    }
}

/// The value with the unit that brings it nearest to the typical size, if that is within the range.
pub fn likely(value: f64, unit: Unit, [least, typical, most]: Range) -> Option<String> {
    let symbols: Vec<String> = match unit {
        Unit::Angle => vec!["deg".into()],
        Unit::Number => vec!["%".into()],
        Unit::Time if typical > 1.0 => vec!["h".into()],
        _ => ["p", "n", "u", "m", "k", "M", "G"]
            .map(|prefix| format!("{prefix}{}", unit.symbol().replace('Ω', "Ohm")))
            .into(),
    };
    let sized = symbols.iter().filter_map(|symbol| {
        Some((
            symbol,
            value.abs() * quantity::unit_size(symbol, unit).ok()?,
        ))
    });
    let distance = |size: f64| (size / typical).ln().abs();
    let (symbol, _) = sized
        .filter(|(_, size)| (least..=most).contains(size))
        .min_by(|a, b| distance(a.1).total_cmp(&distance(b.1)))?;
    Some(format!("{value} {symbol}"))
}
