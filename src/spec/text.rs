//! Reads users' files, in whichever encoding they were saved.

use std::borrow::Cow;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// The bytes of a file that has at most this many megabytes.
pub fn read(path: &Path, megabytes: u64) -> Result<Arc<[u8]>, String> {
    let limit = megabytes << 20;
    let failed =
        |cause: std::io::Error| format!("cannot read {}: {cause}; check the path", path.display());
    let too_large = || {
        format!(
            "{} is larger than the limit of {megabytes} MB; check that it is the right file",
            path.display()
        )
    };
    let mut file = std::fs::File::open(path).map_err(failed)?;
    let size = file.metadata().map_err(failed)?.len();
    if size > limit {
        return Err(too_large());
    }
    // A large file is read straight into the place where it is kept, and never copied.
    let mut bytes: Arc<[u8]> = std::iter::repeat_n(0, size as usize).collect();
    file.read_exact(Arc::make_mut(&mut bytes)).map_err(failed)?;
    // A pipe does not know its size.
    let mut rest = Vec::new();
    file.take(limit - size + 1)
        .read_to_end(&mut rest)
        .map_err(failed)?;
    match rest.len() as u64 {
        0 => Ok(bytes),
        more if size + more > limit => Err(too_large()),
        _ => Ok([&bytes[..], &rest].concat().into()),
    }
}

/// Text with plain line ends, from UTF-8, UTF-16 or Windows-1252. Plain UTF-8 is not copied.
pub fn decode(bytes: &[u8]) -> Result<Cow<'_, str>, String> {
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
    let trimmed = text
        .trim_start_matches('\u{feff}')
        .trim_end_matches('\u{1a}');
    if trimmed.len() == text.len() && !text.contains('\r') {
        return Ok(text);
    }
    let mut plain = String::with_capacity(trimmed.len());
    for line in trimmed.split_inclusive('\n') {
        let whole = ["\r\r\n", "\r\n"]
            .iter()
            .find_map(|end| line.strip_suffix(end));
        for (index, part) in whole.unwrap_or(line).split('\r').enumerate() {
            plain.extend((index > 0).then_some('\n'));
            plain.push_str(part);
        }
        plain.extend(whole.map(|_| '\n'));
    }
    Ok(plain.into())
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
