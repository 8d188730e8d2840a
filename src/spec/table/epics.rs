//! A waveform as EPICS `caget` and `camonitor` print it: a name, perhaps a time, the number of
//! values, the values, and perhaps an alarm.

use super::Table;
use super::cells::{number, uncommented};

/// The latest reading, if every line is one of the same record.
pub fn read(text: &str) -> Option<Table> {
    let lines = (1..)
        .zip(text.lines().map(|line| uncommented(line).trim()))
        .filter(|line| !line.1.is_empty());
    let mut record = None;
    let mut latest = None;
    let mut readings = 0;
    for (line, text) in lines {
        let mut words = text
            .split([' ', '\t', ',', ';'])
            .filter(|word| !word.is_empty());
        let name = words.next().filter(|name| number(name).is_none())?;
        if *record.get_or_insert(name) != name {
            return None;
        } else if text.contains("***") {
            // Such a line only says that the connection was lost.
            continue;
        }
        let mut words = words.map(number).skip_while(Option::is_none);
        let numbers: Vec<f64> = words.by_ref().map_while(|number| number).collect();
        // A relative time is a number too.
        let count = (0..numbers.len().min(2)).find(|&place| {
            numbers[place] == (numbers.len() - place - 1) as f64 && numbers[place] > 0.0
        })?;
        if words.any(|number| number.is_some()) {
            return None;
        }
        (latest, readings) = (Some((line, numbers[count + 1..].to_vec())), readings + 1);
    }
    let (line, values) = latest?;
    Some(Table {
        lines: vec![line; values.len()],
        values,
        numbers_in_file: vec![1],
        readings,
        ..Table::default()
    })
}
