//! Scenarios, with the lines that start with `--set ` as overrides. One that loads gives a model.

#![no_main]

use scenario::Scenario;

libfuzzer_sys::fuzz_target!(|text: &str| {
    // No input may have a file of this machine opened, and files have targets of their own.
    if ["trace", "path", "cdf", "\\u", "\\x"].iter().any(|word| text.to_lowercase().contains(word)) {
        return;
    }
    let mut parts = text.split("\n--set ");
    let toml = parts.next().unwrap_or_default();
    match Scenario::from_toml(toml, &parts.map(String::from).collect::<Vec<_>>()) {
        Ok(scenario) => drop((scenario.model(), scenario.generators(), scenario.scripts(), scenario.ports())),
        Err(fault) => assert!(fault.to_string().contains("help: ")),
    }
});
