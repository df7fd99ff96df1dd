//! `tandem schema`.

use super::output::print;
use crate::Error;

const EXAMPLES: &str = "\
Examples:
  tandem schema > scenario.schema.json

An editor that uses Taplo then checks and completes a scenario whose first line is
  #:schema ./scenario.schema.json";

/// Print the JSON Schema of a scenario, for editors and other tools
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {}

pub(crate) fn execute() -> Result<(), Error> {
    print(&format!("{:#}\n", scenario::schema()))
}
