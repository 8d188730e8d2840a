//! The units that a table's header gives, however it spells them.

/// The words of a line that may be units: those in brackets, after `/`, `_` or `in`, and others of
/// more than one letter that do not follow a number.
pub fn units(line: &str) -> Vec<String> {
    let line = line
        .replace(" / ", "/")
        .replace(" per ", "/")
        .replace("_per_", "/");
    let is_mark = |letter: char| letter.is_whitespace() || "#%!,;|\"':=[](){}".contains(letter);
    let mut words: Vec<(&str, bool)> = Vec::new();
    let mut bracketed = false;
    let mut last = "";
    for piece in line.split_inclusive(is_mark) {
        let word = piece.trim_end_matches(is_mark);
        if !word.is_empty() && last.parse::<f64>().is_err() {
            words.push((word, bracketed || last == "in"));
        }
        last = if word.is_empty() { last } else { word };
        bracketed = piece.ends_with(['[', '(', '{']) || (bracketed && word.is_empty());
    }
    let mut units = Vec::new();
    for &(word, marked) in &words {
        // The `s` of `W(s)` is the name of another column.
        if word.chars().count() > 1
            || !word.is_ascii()
            || (marked && !words.contains(&(word, false)))
        {
            units.push(word.to_owned());
        }
        let after_slash = word.split_once('/').map(|parts| parts.1.to_owned());
        let after_bars = word
            .match_indices('_')
            .map(|(at, _)| word[at + 1..].replace('_', "/"));
        units.extend(after_slash.into_iter().chain(after_bars));
    }
    units
}
