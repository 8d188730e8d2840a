//! Parses YAML within limits, refuses duplicate keys, and finds the line of a key.

use std::cell::{Cell, RefCell};
use std::fmt;

use serde::de::{self, DeserializeSeed, Deserializer, EnumAccess, MapAccess, SeqAccess, Visitor};
use serde_yaml::{Mapping, Value};

const MOST_DEPTH: usize = 32;
/// A spec may hold this many values, counted with aliases expanded. A text counts once more for
/// every 16 bytes.
const MOST_VALUES: usize = 500_000;

/// Parses YAML in which the keys of every mapping are strings. It fails with the cause and its
/// line.
pub fn parse(text: &str) -> Result<Value, (String, Option<usize>)> {
    check_size(text).map_err(|cause| (cause, None))?;
    walk(text, None).map_err(|error| {
        let line = error.location().map(|location| location.line());
        let source = line
            .and_then(|line| text.lines().nth(line - 1))
            .unwrap_or_default();
        let mend = match error.to_string() {
            cause if cause.contains("repetition limit") || cause.contains("recursion limit") => {
                "aliases expand past the limit; write the values out".into()
            }
            cause if cause.contains("; ") => cause
                .rsplit_once(" at line ")
                .map_or(cause.clone(), |parts| parts.0.into()),
            cause if source.contains('\t') => format!("{cause}; indent with spaces, not tabs"),
            cause => format!("{cause}; check the YAML's indentation, brackets and quotes"),
        };
        (mend, line)
    })
}

/// Puts the entries that `<<` brings in its place. Keys beside it win, and then earlier aliases.
fn merged<E: de::Error>(entries: Mapping) -> Result<Mapping, E> {
    if !entries.contains_key("<<") {
        return Ok(entries);
    }
    let mut all = Mapping::new();
    for (key, value) in entries {
        let sources = match value {
            value if key != "<<" => {
                all.insert(key, value);
                continue;
            }
            Value::Sequence(sources) => sources,
            source => vec![source],
        };
        for source in sources {
            let Value::Mapping(source) = source else {
                return Err(E::custom(
                    "this cannot be merged; `<<` takes the alias of a section",
                ));
            };
            for (key, value) in source {
                all.entry(key).or_insert(value);
            }
        }
    }
    Ok(all)
}

/// The line of the key at this path.
pub fn line_of(text: &str, path: &[String]) -> Option<usize> {
    walk(text, Some(path))
        .err()?
        .location()
        .map(|location| location.line())
}

/// The parser holds every token in memory, and slows down with the square of the brackets' depth.
fn check_size(text: &str) -> Result<(), String> {
    let mut depth = 0_usize;
    let mut values = 0;
    for line in text
        .lines()
        .filter(|line| !line.trim_start().starts_with('#'))
    {
        for byte in line.split(" #").next().unwrap_or_default().bytes() {
            depth = (depth + usize::from(b"[{".contains(&byte)))
                .saturating_sub(usize::from(b"]}".contains(&byte)));
            values += usize::from(b",:-?[{".contains(&byte));
            if depth > 4 * MOST_DEPTH {
                return Err(too_deep());
            }
        }
    }
    if values > MOST_VALUES {
        Err(too_many())
    } else {
        Ok(())
    }
}

fn too_deep() -> String {
    format!("the nesting is deeper than the limit of {MOST_DEPTH}; check the brackets and aliases")
}

fn too_many() -> String {
    format!(
        "with its aliases expanded it has more than the limit of {MOST_VALUES} values; use \
         ranges, and files for tables"
    )
}

fn walk(text: &str, target: Option<&[String]>) -> Result<Value, serde_yaml::Error> {
    let walk = Walk {
        path: RefCell::default(),
        values: Cell::new(0),
        target,
    };
    Reader {
        walk: &walk,
        keys: None,
    }
    .deserialize(serde_yaml::Deserializer::from_str(text))
}

struct Walk<'a> {
    path: RefCell<Vec<String>>,
    values: Cell<usize>,
    /// The path at which to stop with an error, which is the only way to have serde_yaml tell a
    /// position.
    target: Option<&'a [String]>,
}

#[derive(Clone, Copy)]
struct Reader<'a> {
    walk: &'a Walk<'a>,
    /// While a key is being read, this holds the keys before it.
    keys: Option<&'a Mapping>,
}

impl Reader<'_> {
    fn admit<E: de::Error>(self, value: Value) -> Result<Value, E> {
        let walk = self.walk;
        let path = self.walk.path.borrow();
        walk.values
            .set(walk.values.get() + 1 + value.as_str().map_or(0, |text| text.len() / 16));
        if walk.values.get() > MOST_VALUES {
            return Err(E::custom(too_many()));
        } else if path.len() > MOST_DEPTH {
            return Err(E::custom(too_deep()));
        }
        let Some(keys) = self.keys else {
            return if walk.target == Some(&path) {
                Err(E::custom("here"))
            } else {
                Ok(value)
            };
        };
        let key = match value {
            Value::String(text) => text,
            Value::Number(number) => number.to_string(),
            Value::Bool(flag) => flag.to_string(),
            _ => {
                return Err(E::custom(
                    "a key is not a word; check the colons and brackets",
                ));
            }
        };
        if keys.contains_key(&key) {
            return Err(E::custom(format!(
                "duplicate key `{}`; keep only one of the two",
                super::text::excerpt(&key)
            )));
        }
        if walk.target.and_then(<[String]>::split_last) == Some((&key, &path)) {
            Err(E::custom("here"))
        } else {
            Ok(key.into())
        }
    }

    fn within<T>(self, word: String, read: impl FnOnce(Self) -> T) -> T {
        self.walk.path.borrow_mut().push(word);
        let value = read(self);
        self.walk.path.borrow_mut().pop();
        value
    }
}

impl<'de> DeserializeSeed<'de> for Reader<'_> {
    type Value = Value;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Value, D::Error> {
        deserializer.deserialize_any(self)
    }
}

macro_rules! scalars {
    ($($method:ident($type:ty) => $convert:expr,)*) => {
        $(fn $method<E: de::Error>(self, value: $type) -> Result<Value, E> {
            self.admit($convert(value))
        })*
    };
}

impl<'de> Visitor<'de> for Reader<'_> {
    type Value = Value;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a value, a list or a section")
    }

    scalars! {
        visit_bool(bool) => Value::from,
        visit_i64(i64) => Value::from,
        visit_u64(u64) => Value::from,
        visit_i128(i128) => |value| Value::from(value as f64),
        visit_u128(u128) => |value| Value::from(value as f64),
        visit_f64(f64) => Value::from,
        visit_str(&str) => Value::from,
    }

    fn visit_unit<E: de::Error>(self) -> Result<Value, E> {
        self.admit(Value::Null)
    }

    fn visit_none<E: de::Error>(self) -> Result<Value, E> {
        self.admit(Value::Null)
    }

    fn visit_enum<A: EnumAccess<'de>>(self, _: A) -> Result<Value, A::Error> {
        Err(de::Error::custom(
            "a spec has no tags; remove the word that starts with `!`",
        ))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut access: A) -> Result<Value, A::Error> {
        self.admit(Value::Null)?;
        let mut items = Vec::new();
        while let Some(item) = self.within(items.len().to_string(), |reader| {
            access.next_element_seed(reader)
        })? {
            items.push(item);
        }
        Ok(Value::Sequence(items))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut access: A) -> Result<Value, A::Error> {
        self.admit(Value::Null)?;
        let mut entries = Mapping::new();
        while let Some(key) = access.next_key_seed(Reader {
            walk: self.walk,
            keys: Some(&entries),
        })? {
            let value = self.within(key.as_str().unwrap_or_default().into(), |reader| {
                access.next_value_seed(reader)
            })?;
            entries.insert(key, value);
        }
        merged(entries).map(Value::Mapping)
    }
}
