//! Starts other programs.

use crate::Outcome;
use serde_json::Value;
use std::ffi::OsStr;
use std::io::{Read, Seek};
use std::path::PathBuf;
use std::process::{Command, Stdio};
use wait4::Wait4;

const ROOT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/..");
const LIMIT_SECONDS: &str = "120";

/// A command that runs at the root of the repository and is killed if it hangs.
pub(crate) fn bounded(program: impl AsRef<OsStr>) -> Command {
    let mut command = Command::new("timeout");
    command.args(["--foreground", "--verbose", "--kill-after=5", LIMIT_SECONDS]).arg(program);
    command.current_dir(ROOT).stdin(Stdio::null());
    command
}

pub(crate) struct Finished {
    pub(crate) stdout: String,
    /// The peak resident set.
    pub(crate) peak_bytes: u64,
}

/// Runs `command` to its end. If it fails, the error holds what it said.
pub(crate) fn finish(command: &mut Command) -> Outcome<Finished> {
    let (mut stdout, mut stderr) = (tempfile::tempfile()?, tempfile::tempfile()?);
    command.stdout(stdout.try_clone()?).stderr(stderr.try_clone()?);
    let ended = command.spawn().map_err(|error| format!("cannot start {command:?}: {error}"))?.wait4()?;
    let file = if ended.status.success() { &mut stdout } else { &mut stderr };
    let mut bytes = Vec::new();
    file.rewind()?;
    file.read_to_end(&mut bytes)?;
    let text = String::from_utf8_lossy(&bytes).into_owned();
    if !ended.status.success() {
        return Err(format!("{command:?} ended with {}\n{}", ended.status, text.trim_end()).into());
    }
    Ok(Finished { stdout: text, peak_bytes: ended.rusage.maxrss })
}

/// Has Cargo build one target with optimisation, and gives its executable. `selection` ends with its name.
pub(crate) fn cargo_build(selection: &[&str]) -> Outcome<PathBuf> {
    let target = selection.last().copied().unwrap_or_default();
    let output = Command::new(std::env::var_os("CARGO").unwrap_or("cargo".into()))
        .args(["build", "--release", "--message-format=json-render-diagnostics"])
        .args(selection)
        .current_dir(ROOT)
        .stderr(Stdio::inherit())
        .output()?;
    let messages = serde_json::Deserializer::from_slice(&output.stdout).into_iter::<Value>();
    let executable = messages
        .map_while(Result::ok)
        .filter(|message| message["target"]["name"] == target)
        .find_map(|message| message["executable"].as_str().map(PathBuf::from));
    executable.ok_or_else(|| format!("Cargo could not build {target}").into())
}
