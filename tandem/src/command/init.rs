//! `tandem init`.

use super::output::print;
use crate::{Error, InputError};
use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::path::PathBuf;

const STARTER: &str = include_str!("starter.toml");

const EXAMPLES: &str = "\
Examples:
  tandem init
  tandem init lab.toml";

/// Write a commented scenario to start from
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    /// The file to make; one that exists is left alone
    #[arg(default_value = "scenario.toml")]
    file: PathBuf,
}

pub(crate) fn execute(Args { file: path }: &Args) -> Result<(), Error> {
    let name = path.display().to_string();
    let mut file = File::create_new(path).map_err(|cause| match cause.kind() {
        ErrorKind::AlreadyExists => InputError::new(
            format!("{name} exists already"),
            "name a new file, as in `tandem init other.toml`",
        ),
        _ => InputError::new(format!("cannot write {name}: {cause}"), "name a file in a writable folder"),
    })?;
    if let Err(cause) = file.write_all(STARTER.as_bytes()) {
        // A part of it would pass for a scenario, and stand in the way of a second try.
        fs::remove_file(path).ok();
        return Err(Error::Output { what: name, cause });
    }
    let command = study::shell::join(["tandem", "sim", &name].map(String::from));
    print(&format!("Wrote {name}. Edit it, then run: {command}\n"))
}
