//! Sweeps: many runs of one scenario.
//!
//! A [`Plan`] numbers the runs, and becomes a [`Study`] once every point has loaded. [`execute`] makes runs on
//! all cores and appends each [`Record`] to a journal in the study's [`Store`]. [`Results`] puts records from any
//! number of folders in order, and gives the tables. [`slurm`] hands the shards to a cluster.
//!
//! Internal to Tandem: programs use the `tandem` library.

pub mod chart;
pub mod drawing;
mod execute;
mod figures;
pub mod keys;
pub mod page;
mod plan;
mod record;
mod results;
pub mod shell;
pub mod slurm;
mod statistics;
mod store;
mod study;
mod tables;

pub use execute::{Workers, execute};
pub use plan::{Plan, Search, Shard, Vary};
pub use record::{Found, Record};
pub use results::{Point, Results};
pub use statistics::Estimate;
pub use store::{Journal, Store};
pub use study::Study;

use std::path::{Path, PathBuf};

/// Why a study cannot go on.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// An argument, a scenario or a folder is at fault.
    #[error(transparent)]
    Input(#[from] scenario::input::Error),
    /// A file could not be written.
    #[error("cannot write {}: {cause}", path.display())]
    Write {
        /// The file.
        path: PathBuf,
        /// What the system said.
        cause: std::io::Error,
    },
    /// Another program failed.
    #[error("{0}")]
    Failed(String),
}

impl Error {
    fn writing(path: &Path) -> impl FnOnce(std::io::Error) -> Self {
        move |cause| Self::Write { path: path.into(), cause }
    }

    fn at(path: &Path, problem: impl Into<String>, fix: impl Into<String>) -> Self {
        scenario::input::Error::new(problem, fix).in_origin(path.display().to_string()).into()
    }
}
