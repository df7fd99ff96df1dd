//! `tandem examples`.

use super::output::print;
use crate::Error;
use scenario::examples;
use scenario::input::{nearest, quoted};

const EXAMPLES: &str = "\
Examples:
  tandem examples
  tandem examples hotspot > mine.toml";

/// List the embedded scenarios, or print one to start from
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    /// The example to print
    name: Option<String>,
}

pub(crate) fn execute(Args { name }: &Args) -> Result<(), Error> {
    let names = || examples().iter().map(|example| example.name);
    let Some(name) = name else {
        let width = names().map(str::len).max().unwrap_or(0);
        let line =
            |example: &scenario::Example| format!("{:<width$}  {}\n", example.name, example.description());
        return print(&examples().iter().map(line).collect::<String>());
    };
    let example = examples().iter().find(|example| example.name == name).ok_or_else(|| {
        let guess =
            nearest(name, names()).map(|near| format!("did you mean \"{near}\"? ")).unwrap_or_default();
        scenario::input::Error::new(
            format!("there is no example {}", quoted(name)),
            format!("{guess}`tandem examples` lists them"),
        )
    })?;
    print(example.text)
}
