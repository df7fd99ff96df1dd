//! Finds every key through the schema, so that a new one is tested without being listed.

use serde_json::Value;

pub(crate) struct Key {
    /// As in `traffic.N.load`.
    pub(crate) path: String,
    pub(crate) schema: Value,
}

pub(crate) fn all() -> Vec<Key> {
    under("", &scenario::schema())
}

fn under(prefix: &str, section: &Value) -> Vec<Key> {
    let keys = |(name, schema): (&String, &Value)| {
        if schema["properties"].is_object() {
            under(&format!("{prefix}{name}."), schema)
        } else if schema["items"]["properties"].is_object() {
            under(&format!("{prefix}{name}.N."), &schema["items"])
        } else {
            vec![Key { path: format!("{prefix}{name}"), schema: schema.clone() }]
        }
    };
    section["properties"].as_object().unwrap().iter().flat_map(keys).collect()
}

impl Key {
    pub(crate) fn name(&self) -> &str {
        self.path.rsplit('.').next().unwrap()
    }

    /// The lines that open its section; empty at the top.
    pub(crate) fn heading(&self) -> String {
        let section = self.path.rsplit_once('.').map(|split| split.0);
        section.map_or(String::new(), |section| {
            let lists = section.match_indices(".N").map(|(end, _)| section[..end].replace(".N", ""));
            let headings: Vec<_> = lists.map(|list| format!("[[{list}]]")).collect();
            if headings.is_empty() { format!("[{section}]") } else { headings.join("\n") }
        })
    }

    /// Its path in a list's first entry.
    pub(crate) fn first(&self) -> String {
        self.path.replace(".N.", ".0.")
    }

    /// `None` if it has none, or one that depends on other keys.
    pub(crate) fn default(&self) -> Option<&Value> {
        self.schema.get("default").filter(|value| !value.is_null() && *value != "")
    }

    pub(crate) fn choices(&self) -> Vec<&str> {
        words(&self.schema)
    }
}

fn words(schema: &Value) -> Vec<&str> {
    let list = |name: &str| schema[name].as_array().into_iter().flatten();
    let own = list("enum").chain([&schema["const"]]).filter_map(Value::as_str);
    own.chain(list("oneOf").chain(list("anyOf")).flat_map(words)).collect()
}
