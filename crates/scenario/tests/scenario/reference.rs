//! Keeps `docs/reference.md` and the schema in step with the code.

use crate::{filled, keys, load};
use serde_json::{Value, json};
use std::collections::{BTreeMap, BTreeSet};

const PAGE: &str = include_str!("../../../../docs/reference.md");

/// The default, unit, meaning and limits of each key on the page.
fn rows() -> BTreeMap<&'static str, Vec<&'static str>> {
    let tables = PAGE.split("| Key | Default | Unit | Meaning | Limits |\n").skip(1);
    let lines = tables.flat_map(|table| table.lines().skip(1).take_while(|line| line.starts_with('|')));
    let cells = lines.map(|line| line.split('|').skip(1).map(str::trim).collect::<Vec<_>>());
    cells.map(|cells| (cells[0].trim_matches('`'), cells[1..5].to_vec())).collect()
}

#[test]
fn the_page_has_every_key_and_no_other() {
    let (keys, listed) = (keys::all(), rows().into_keys().collect::<BTreeSet<_>>());
    let known: BTreeSet<&str> = keys.iter().map(|key| key.path.as_str()).collect();
    assert!(known.contains("traffic.N.trace") && known.contains("credit.max_grant"));
    let apart: Vec<_> = known.symmetric_difference(&listed).collect();
    assert!(apart.is_empty(), "add or remove these rows in docs/reference.md: {apart:?}");
}

#[test]
fn the_page_gives_each_default_unit_meaning_and_choice() {
    let rows = rows();
    for key in keys::all() {
        let (path, row) = (&key.path, &rows[key.path.as_str()]);
        assert!(row[..3].iter().all(|cell| !cell.is_empty()), "{path} has an empty cell");
        assert!(key.schema["description"].is_string(), "{path} has no doc comment");
        match key.default() {
            Some(default) => assert_eq!(row[0], format!("`{default}`"), "{path}"),
            None => assert!(!row[0].starts_with('`'), "{path} has no fixed default, so give it in words"),
        }
        assert_eq!(
            row[1] == "choice",
            key.schema["oneOf"].is_array() || key.schema["enum"].is_array(),
            "{path}"
        );
        for choice in key.choices() {
            assert!(row[2].contains(&format!("`{choice}`")), "the row of {path} lacks `{choice}`");
        }
    }
}

#[test]
fn the_scenarios_in_the_manual_load() {
    let page = include_str!("../../../../docs/scenario.md");
    let blocks: Vec<_> =
        page.split("```toml\n").skip(1).filter_map(|rest| rest.split("```").next()).collect();
    assert!(!blocks.is_empty());
    blocks.iter().for_each(|block| assert_eq!(load(block, &[]).unwrap().warnings(), []));
}

#[test]
fn the_schema_refuses_unknown_keys_and_knows_what_a_port_needs() {
    let schema = scenario::schema();
    assert_eq!(schema["additionalProperties"], false);
    assert_eq!(schema["properties"]["credit"]["additionalProperties"], false);
    assert_eq!(schema["properties"]["port"]["items"]["required"], json!(["id", "device"]));
}

/// Stored scenarios lean on these, so they never change.
#[test]
fn the_defaults_are_the_released_ones() {
    let released = json!({
        "seed": 1, "duration": "1ms", "warmup": "0s", "mtu": "1522B",
        "topology": {
            "kind": "bmin", "radix": 8, "stages": 3, "port_rate": "100G", "speedup": 1.5, "overhead": "20B",
            "link_delay": "10ns", "routing": "spray",
        },
        "switch": { "model": "fifo", "delay": "145ns", "buffer": "16KiB", "scheduler": "drr" },
        "ingress": { "buffer": "4MiB" },
        "credit": { "scheduler": "tq-smooth", "unit": "256B", "subunit": "4B", "buffer": "256KiB", "max_grant": 6 },
        "egress": { "scheduler": "fifo", "channels": 1 },
        "traffic": {
            "from": "all", "to": "all", "pattern": "uniform", "class": 0, "load": 0.5, "arrivals": "poisson",
            "size": "1518B",
        },
        "live": { "eal": [], "max_lag": "10ms" },
    });
    let mut actual = filled("[[traffic]]", &[]);
    actual["traffic"] = actual["traffic"][0].take();
    for (name, value) in released.as_object().unwrap() {
        match value {
            Value::Object(keys) => {
                keys.iter().for_each(|(key, value)| assert_eq!(&actual[name][key], value, "{name}.{key}"))
            }
            _ => assert_eq!(&actual[name], value, "{name}"),
        }
    }
    assert_eq!(load("", &[]).unwrap().model().ports(), 64);
}
