//! Headers whose words are divided by spaces, and may run on in a second line.

use std::ops::Range;

use crate::spec::quantity::plain;

/// The words of a line, each with the columns of characters that it covers. A unit in brackets
/// belongs to the word before it if `joins_units`, and words in quotes are one.
fn placed(line: &str, joins_units: bool) -> Vec<(String, Range<usize>)> {
    let mut words = Vec::<(String, Range<usize>)>::new();
    let mut quoted = false;
    let mut start = 0;
    for word in line.split(char::is_whitespace) {
        let end = start + word.chars().count();
        match words.last_mut() {
            _ if word.is_empty() => {}
            Some(last) if quoted || (joins_units && word.starts_with(['[', '('])) => {
                last.0.push_str(word);
                last.1.end = end;
            }
            _ => words.push((word.into(), start..end)),
        }
        quoted ^= word.matches('"').count() % 2 == 1;
        start = end + 1;
    }
    words
}

pub fn split(line: &str) -> Vec<String> {
    let words = placed(line, true);
    words
        .iter()
        .map(|word| plain(word.0.trim_matches('"')))
        .collect()
}

/// For each name of a header, what stands under it in the next line. That line has no word for
/// some columns, so each word goes to the name that it is nearest to.
pub fn beneath(header: &str, next: &str) -> Vec<String> {
    let names = placed(header, true);
    let mut found = vec![String::new(); names.len()];
    for (word, place) in placed(next, false) {
        let after = names.partition_point(|name| name.1.end <= place.start);
        let gap = |&index: &usize| {
            let name = &names[index].1;
            name.start.max(place.start) as isize - name.end.min(place.end) as isize
        };
        if let Some(index) = (after.saturating_sub(1)..names.len().min(after + 1)).min_by_key(gap) {
            found[index] += &word;
        }
    }
    found
}
