//! The commands at the head of an SDDS file.

use std::collections::HashMap;

/// The fields of one command.
#[derive(Clone, Debug, Default)]
pub struct Fields(HashMap<String, String>);

impl Fields {
    pub fn text(&self, key: &str) -> &str {
        self.0.get(key).map_or("", String::as_str)
    }

    pub fn count(&self, key: &str) -> Option<usize> {
        self.text(key).parse().ok()
    }

    pub fn is_set(&self, key: &str) -> bool {
        self.count(key).is_some_and(|count| count > 0)
    }

    pub fn is_numeric(&self) -> bool {
        !["string", "character"].contains(&self.text("type"))
    }
}

#[derive(Debug, Default)]
pub struct Header {
    /// The parameters whose values stand in the data, and not in the header.
    pub parameters: Vec<Fields>,
    pub arrays: Vec<Fields>,
    pub columns: Vec<Fields>,
    pub data: Fields,
    pub big_endian: bool,
    /// The count of rows was written ahead of them, and may be too high.
    pub fixed_count: bool,
}

/// The words of a line up to its comment. Spaces and commas divide them, except within quotes.
pub fn words(line: &str) -> Vec<String> {
    let mut words = Vec::new();
    let mut word = None::<String>;
    let mut quoted = false;
    let mut letters = line.chars();
    while let Some(letter) = letters.next() {
        match letter {
            '\\' => word.get_or_insert_default().extend(letters.next()),
            '"' => (quoted, word) = (!quoted, word.or(Some(String::new()))),
            '!' if !quoted => break,
            _ if !quoted && (letter == ',' || letter.is_whitespace()) => words.extend(word.take()),
            _ => word.get_or_insert_default().push(letter),
        }
    }
    words.extend(word);
    words
}

/// Reads the header, and returns it with the bytes after it.
pub fn read(mut rest: &[u8]) -> Result<(Header, &[u8]), String> {
    let mut header = Header::default();
    let mut command = None::<(String, Fields)>;
    loop {
        let end = rest
            .iter()
            .position(|&byte| byte == b'\n')
            .ok_or("the SDDS header has no &data line; copy the file again")?;
        let line = String::from_utf8_lossy(&rest[..end]);
        rest = &rest[end + 1..];
        if let Some(settings) = line.strip_prefix("!#") {
            header.big_endian |= settings.contains("big-endian");
            header.fixed_count |= settings.contains("fixed-rowcount");
        }
        let line = line
            .split('=')
            .map(str::trim)
            .collect::<Vec<_>>()
            .join("=")
            .replace("&end", " &end ");
        for word in words(&line) {
            match (command.take(), word.split_once('=')) {
                (None, _) => command = word.starts_with('&').then(|| (word, Fields::default())),
                (Some((name, fields)), None) if word == "&end" => {
                    if header.add(&name, fields)? {
                        return Ok((header, rest));
                    }
                }
                (Some((name, mut fields)), pair) => {
                    fields
                        .0
                        .extend(pair.map(|(key, value)| (key.into(), value.into())));
                    command = Some((name, fields));
                }
            }
        }
    }
}

impl Header {
    /// Takes in one command of the header, and returns whether it is the last.
    fn add(&mut self, name: &str, fields: Fields) -> Result<bool, String> {
        match name {
            "&column" if !["", "0"].contains(&fields.text("field_length")) => {
                return Err(
                    "SDDS columns with a field_length are not read; convert the file with \
                    sddsconvert -binary"
                        .into(),
                );
            }
            "&include" => {
                return Err(
                    "SDDS files with &include are not read; convert the file with sddsconvert"
                        .into(),
                );
            }
            "&column" => self.columns.push(fields),
            "&array" => self.arrays.push(fields),
            "&parameter" if !fields.0.contains_key("fixed_value") => self.parameters.push(fields),
            "&data" => {
                self.big_endian |= fields.text("endian") == "big";
                self.data = fields;
            }
            _ => {}
        }
        Ok(name == "&data")
    }
}
