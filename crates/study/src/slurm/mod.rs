//! A study as a Slurm job array, with a job that merges once the array has ended.

mod cluster;

use crate::shell::{join, quote};
use crate::{Error, Store, Study};
use std::collections::BTreeSet;
use std::path::{self, Path, PathBuf};

/// Clusters commonly limit a user to some hundreds of queued jobs.
const DEFAULT_SHARDS: usize = 100;
/// Where the scripts, the jobs' logs and the ids of the last submission are, in the sweep's folder.
const FOLDER: &str = "slurm";
const JOBS: &str = "slurm/jobs";

/// The two jobs that make a study's pending runs.
#[derive(Debug)]
pub struct Jobs {
    folder: PathBuf,
    options: Vec<String>,
    array: String,
    merge: String,
    /// How many shards the study is cut into.
    pub shards: usize,
    /// How many of them have a pending run.
    pub tasks: usize,
}

impl Jobs {
    /// Writes nothing. The study is cut into at most `shards`, and fewer if the cluster's arrays are smaller.
    /// Both jobs get the `options` of `sbatch`.
    pub fn new(
        study: &Study,
        pending: &[usize],
        out: &Path,
        shards: Option<usize>,
        options: Vec<String>,
    ) -> Result<Self, Error> {
        if let Some(option) = options.iter().find(|option| !option.starts_with('-') || is_ours(option)) {
            let fix = "give one option and its value, as in --sbatch=--mem=4G; --shards sizes the array";
            let problem = format!("{} cannot be passed on", scenario::input::quoted(option));
            return Err(scenario::input::Error::new(problem, fix).in_origin("--sbatch").into());
        }
        let shards = shards.unwrap_or(DEFAULT_SHARDS).min(study.plan.runs()).min(cluster::largest_array());
        let tasks: BTreeSet<usize> = pending.iter().map(|run| run % shards).collect();
        let (program, here) = (text(std::env::current_exe())?, text(std::env::current_dir())?);
        let out = text(path::absolute(out))?;
        if out.contains('\\') {
            return Err(Error::at(
                Path::new(&out),
                "Slurm drops backslashes from a log's path",
                "name another folder",
            ));
        }
        // A directive has no quoting that holds for all text, so the name is cut down to what needs none.
        let name: String =
            study.name().chars().filter(|c| c.is_ascii_alphanumeric() || *c == '-').take(40).collect();
        let array = format!(
            "#!/bin/sh\n\
             #SBATCH --job-name=tandem-{name}\n\
             #SBATCH --array={}\n\
             cd {} || exit\n\
             exec {} {} --out {} \\\n    \
             --shard \"$SLURM_ARRAY_TASK_ID/{shards}\" --jobs \"${{SLURM_CPUS_PER_TASK:-1}}\" --task\n",
            scenario::input::ranges(&Vec::from_iter(tasks.iter().copied())),
            quote(&here),
            quote(&program),
            join(study.plan.arguments()),
            quote(&out),
        );
        let merge = format!(
            "#!/bin/sh\n#SBATCH --job-name=tandem-{name}-merge\nexec {}\n",
            join([&*program, "report", &out, "--out", &out]),
        );
        Ok(Self { folder: Path::new(&out).join(FOLDER), options, array, merge, shards, tasks: tasks.len() })
    }

    /// The arguments of `sbatch`. The merge runs however the array ends, and names the runs that are missing.
    fn arguments(&self, after: Option<&str>) -> Vec<String> {
        let (log, last) = match after {
            Some(array) => ("merge-%j", vec![format!("--dependency=afterany:{array}"), "merge.sh".into()]),
            None => ("shard-%A_%a", vec!["array.sh".into()]),
        };
        // Slurm expands a % in the working folder too, so a relative name will not do.
        let output = format!("--output={}/{log}.log", self.folder.display().to_string().replace('%', "%%"));
        [vec!["--parsable".into(), output], self.options.clone(), last].concat()
    }

    /// Both scripts, each under the command that would submit it.
    pub fn listing(&self) -> String {
        let command = |after| format!("# sbatch {}", join(self.arguments(after)).replace('\n', "\n# "));
        format!("{}\n{}\n{}\n{}", command(None), self.array, command(Some("ARRAY_ID")), self.merge)
    }

    /// Submits both, and gives their ids. Refused while the folder's last submission is still in the queue.
    pub fn submit(&self, store: &Store) -> Result<[String; 2], Error> {
        let _alone = store.lock();
        let earlier = std::fs::read_to_string(store.path.join(JOBS)).unwrap_or_default();
        let queued = cluster::still_queued(earlier.split_whitespace().collect())?.join(" ");
        if !queued.is_empty() {
            let fix = format!("wait for them, or end them with: scancel {queued}");
            return Err(Error::at(
                &store.path,
                format!("this study still has jobs in the queue: {queued}"),
                fix,
            ));
        }
        std::fs::create_dir_all(&self.folder).map_err(Error::writing(&self.folder))?;
        store.replace("slurm/array.sh", &self.array)?;
        store.replace("slurm/merge.sh", &self.merge)?;
        let array = cluster::submit(&self.folder, &self.arguments(None))?;
        store.replace(JOBS, &format!("{array}\n"))?;
        let merge = cluster::submit(&self.folder, &self.arguments(Some(&array))).map_err(|error| {
            Error::Failed(format!(
                "{error}\n  help: array {array} was submitted; when it has ended, run this command again"
            ))
        })?;
        store.replace(JOBS, &format!("{array}\n{merge}\n"))?;
        Ok([array, merge])
    }
}

fn is_ours(option: &str) -> bool {
    ["--array", "-a", "--wrap"].iter().any(|ours| option.starts_with(ours))
}

fn text(path: std::io::Result<PathBuf>) -> Result<String, Error> {
    let path =
        path.map_err(|cause| Error::Failed(format!("cannot find a path for the batch script: {cause}")))?;
    let not_text = || Error::at(&path, "a batch script needs a path in UTF-8", "rename it");
    path.to_str().map(String::from).ok_or_else(not_text)
}
