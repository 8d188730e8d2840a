//! The JSON Schema of a spec, for editors.

use serde_json::{Map, Value, json};

use super::keys::{SPEC, Shape};
use crate::units::Unit;

pub fn json_schema() -> Value {
    let mut schema =
        json!({"$schema": "http://json-schema.org/draft-07/schema#", "title": "bunchscan spec"});
    if let (Some(schema), Value::Object(rest)) = (schema.as_object_mut(), of(&SPEC)) {
        schema.extend(rest);
    }
    schema
}

/// No key is required, because a spec may extend another, and `null` removes any.
fn of(shape: &Shape) -> Value {
    const STARTS_WITH_A_NUMBER: &str = r"^\s*[-+−–]?\.?[0-9]";
    match shape {
        Shape::Quantity(Unit::Whole) => {
            json!({"type": ["integer", "string", "null"], "pattern": STARTS_WITH_A_NUMBER})
        }
        Shape::Quantity(unit) => {
            let mut schema = of(&Shape::Value);
            schema["examples"] = json!([unit.example()]);
            schema
        }
        Shape::Value => {
            json!({"type": ["number", "string", "null"], "pattern": STARTS_WITH_A_NUMBER})
        }
        Shape::Words(words) => {
            let words = words.iter().map(|&word| json!(word));
            json!({"enum": words.chain([Value::Null]).collect::<Vec<_>>()})
        }
        Shape::Flag => json!({"type": ["boolean", "null"]}),
        Shape::Text | Shape::File => json!({"type": ["string", "null"]}),
        Shape::Table => json!({"type": ["string", "array", "object", "null"]}),
        Shape::Changes => json!({"type": ["object", "null"]}),
        Shape::List(inner) => json!({"type": ["array", "null"], "items": of(inner)}),
        Shape::Named(inner) => {
            json!({"type": ["object", "null"], "additionalProperties": of(inner)})
        }
        Shape::Either(choices) => json!({"anyOf": choices.iter().map(of).collect::<Vec<_>>()}),
        Shape::Section(keys) => {
            let described = keys.iter().map(|key| {
                let mut schema = of(&key.shape);
                schema["description"] = key.help.into();
                (key.name.to_owned(), schema)
            });
            json!({
                "type": ["object", "null"],
                "properties": described.collect::<Map<_, _>>(),
                "additionalProperties": false,
            })
        }
    }
}
