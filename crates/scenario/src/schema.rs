//! The JSON Schema of a scenario, derived from its keys.

use crate::keys::Settings;
use schemars::generate::SchemaSettings;
use serde_json::Value;

/// The JSON Schema (draft 7) of a scenario, with each key's meaning, default and choices, and no references.
/// It describes the usual spelling: the loader also takes other letter cases and numbers in quotes, and checks more.
pub fn schema() -> Value {
    let generator =
        SchemaSettings::draft07().with(|settings| settings.inline_subschemas = true).into_generator();
    let mut schema = generator.into_root_schema_for::<Settings>();
    schema.insert("title".into(), "Tandem scenario".into());
    schema.to_value()
}

/// The fix for a key that exists, but in another section than the one where it stands.
pub(crate) fn home_of(key: &str) -> Option<String> {
    let schema = schema();
    let holds = |section: &Value| section["properties"].get(key).is_some();
    let homes = schema["properties"].as_object()?.iter().filter_map(|(name, value)| {
        if holds(value) {
            Some(format!("under [{name}]"))
        } else if holds(&value["items"]) {
            Some(format!("under [[{name}]]"))
        } else {
            (name == key).then(|| "at the top, above every section".into())
        }
    });
    let homes: Vec<String> = homes.collect();
    (!homes.is_empty()).then(|| format!("{key} belongs {}", homes.join(" or ")))
}
