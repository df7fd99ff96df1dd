//! Scenarios as users write them.

use scenario::{Demo, Scenario};

#[test]
fn every_example_loads_without_warnings_and_says_what_it_shows() {
    assert!(scenario::examples().len() >= 4);
    for example in scenario::examples() {
        let scenario = Scenario::load(Some(example.name), Demo::Sim, &[]).unwrap();
        assert_eq!(scenario.warnings(), [], "{}", example.name);
        assert!(scenario.model().ports() > 0 && !example.description().is_empty(), "{}", example.name);
    }
}
