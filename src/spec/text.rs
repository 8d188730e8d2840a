//! Reads users' files, in whichever encoding they were saved.

use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// The bytes of a file that has at most so many megabytes.
pub fn read(path: &Path, megabytes: u64) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    let limit = megabytes << 20;
    let failed =
        |cause: std::io::Error| format!("cannot read {}: {cause}; check the path", path.display());
    std::fs::File::open(path)
        .and_then(|file| file.take(limit + 1).read_to_end(&mut bytes))
        .map_err(failed)?;
    if bytes.len() as u64 > limit {
        return Err(format!(
            "{} is larger than the limit of {megabytes} MB; check that it is the right file",
            path.display()
        ));
    }
    Ok(bytes)
}

/// Text with plain line ends, from UTF-8, UTF-16 or Windows-1252.
pub fn decode(bytes: &[u8]) -> Result<String, String> {
    // In UTF-16, every other byte of ASCII text is zero.
    let zeros = |offset: usize| {
        4 * bytes
            .iter()
            .skip(offset)
            .step_by(2)
            .filter(|&&byte| byte == 0)
            .count()
            > bytes.len()
    };
    let encoding = match Encoding::for_bom(bytes) {
        Some((encoding, _)) => encoding,
        None if zeros(1) => UTF_16LE,
        None if zeros(0) => UTF_16BE,
        None if std::str::from_utf8(bytes).is_ok() => encoding_rs::UTF_8,
        None => WINDOWS_1252,
    };
    let (text, _, damaged) = encoding.decode(bytes);
    if damaged || text.contains('\0') {
        return Err(
            "it is not text in UTF-8, UTF-16 or Windows-1252; save it as plain text or \
                 CSV, in UTF-8"
                .into(),
        );
    }
    Ok(text
        .trim_start_matches('\u{feff}')
        .trim_end_matches('\u{1a}')
        .replace("\r\r\n", "\n")
        .replace("\r\n", "\n")
        .replace('\r', "\n"))
}

/// The start of a text that may be very long, for a message.
pub fn excerpt(text: &str) -> String {
    let mut characters = text.trim().chars().map(|character| {
        if character.is_control() {
            ' '
        } else {
            character
        }
    });
    let start: String = characters.by_ref().take(120).collect();
    if characters.next().is_some() {
        start + "…"
    } else {
        start
    }
}

/// The known name that a word is a near miss of.
pub fn nearest<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word = excerpt(word).to_lowercase();
    let likeness = |name: &&str| {
        let within = word.len() > 2 && name.contains(&word);
        strsim::jaro_winkler(&word, &name.to_lowercase()) + if within { 0.5 } else { 0.0 }
    };
    known
        .into_iter()
        .max_by(|a, b| likeness(a).total_cmp(&likeness(b)))
        .filter(|name| likeness(name) > 0.8)
}

/// A hint for a word that is not among the known ones.
pub fn suggest<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let known: Vec<&str> = known.into_iter().collect();
    match nearest(word, known.iter().copied()) {
        Some(name) => format!("did you mean `{name}`?"),
        None if known.is_empty() => "there is none to choose from".into(),
        None => format!("choose from {}", known.join(", ")),
    }
}
