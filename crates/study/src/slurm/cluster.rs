//! Slurm's own commands.

use crate::Error;
use std::path::Path;
use std::process::{Command, Stdio};

/// Slurm's default, for a dry run on a machine that has no cluster to ask.
const DEFAULT_MAX_ARRAY_SIZE: usize = 1001;

fn output(command: &mut Command) -> Result<String, Error> {
    let program = command.get_program().display().to_string();
    let output = command.stdin(Stdio::null()).output().map_err(|cause| {
        let fix = "run this on a node that can submit jobs; --dry-run needs no Slurm";
        scenario::input::Error::new(format!("cannot start {program}: {cause}"), fix).in_origin("--slurm")
    })?;
    if !output.status.success() {
        return Err(Error::Failed(format!(
            "{program} failed: {}",
            String::from_utf8_lossy(&output.stderr).trim()
        )));
    }
    Ok(String::from_utf8_lossy(&output.stdout).into())
}

/// The most tasks that an array may have if they count from 0.
pub(super) fn largest_array() -> usize {
    let config = output(Command::new("scontrol").args(["show", "config"])).unwrap_or_default();
    let limit = |name: &str| {
        let value = config.split_once(name)?.1.trim_start_matches([' ', '=']);
        value.split(|letter: char| !letter.is_ascii_digit()).next()?.parse::<usize>().ok()
    };
    limit("MaxArraySize")
        .unwrap_or(DEFAULT_MAX_ARRAY_SIZE)
        .min(limit("max_array_tasks").unwrap_or(usize::MAX))
        .max(1)
}

/// Those of the jobs `ids` that wait or run.
pub(super) fn still_queued(mut ids: Vec<&str>) -> Result<Vec<&str>, Error> {
    if !ids.is_empty() {
        // Asking for the ids themselves is an error once Slurm has forgotten them.
        let queue = output(Command::new("squeue").args(["--me", "--noheader", "--format=%F"]))?;
        ids.retain(|id| queue.split_whitespace().any(|queued| queued == *id));
    }
    Ok(ids)
}

/// Runs `sbatch` in `folder`, and gives the job's id.
pub(super) fn submit(folder: &Path, arguments: &[String]) -> Result<String, Error> {
    let said = output(Command::new("sbatch").args(arguments).current_dir(folder))?;
    // The last line is the id, or "id;cluster". A site's wrapper may print others before it.
    let id = said.trim().lines().last().and_then(|line| line.split(';').next()?.trim().parse::<u64>().ok());
    id.map(|id| id.to_string())
        .ok_or_else(|| Error::Failed(format!("sbatch gave no job id: {}", said.trim())))
}
