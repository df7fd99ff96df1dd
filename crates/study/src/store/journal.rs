//! A line of JSON per run, appended in one write as the run ends.
//!
//! A line counts only if it parses, so one that a crash tore is a run still to make. A file per run would cost a
//! cluster's file system far more than a tiny run does.

use crate::{Error, Record};
use std::fs::{self, File, TryLockError};
use std::io::Write;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

/// A journal that only this process adds to.
#[derive(Debug)]
pub struct Journal {
    path: PathBuf,
    file: File,
}

impl Journal {
    pub(super) fn open(folder: &Path, name: &str) -> Result<Self, Error> {
        let path = folder.join(format!("{name}.jsonl"));
        let file = fs::create_dir_all(folder)
            .and_then(|()| File::options().read(true).append(true).create(true).open(&path));
        let file = file.map_err(Error::writing(&path))?;
        // Some network file systems have no locks. The worst that can follow is a doubled run.
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            return Err(Error::at(
                &path,
                "another sweep is making these runs now",
                "wait for it to end, or stop it",
            ));
        }
        let (length, mut last) = (file.metadata().map_err(Error::writing(&path))?.len(), [b'\n']);
        if length > 0 && file.read_exact_at(&mut last, length - 1).is_ok() && last != *b"\n" {
            (&file).write_all(b"\n").map_err(Error::writing(&path))?;
        }
        Ok(Self { path, file })
    }

    /// Hands `record` to the system, after which it outlives this process.
    pub fn append(&self, record: &Record) -> Result<(), Error> {
        let line = serde_json::to_string(record).expect("every key is a string") + "\n";
        (&self.file).write_all(line.as_bytes()).map_err(Error::writing(&self.path))
    }

    /// Waits until the records would outlive a loss of power too.
    pub fn sync(&self) -> Result<(), Error> {
        self.file.sync_data().map_err(Error::writing(&self.path))
    }
}

pub(super) fn read(path: &Path) -> Result<Vec<Record>, Error> {
    let bytes = fs::read(path)
        .map_err(|cause| Error::at(path, format!("cannot read it: {cause}"), "check its permissions"))?;
    // Not through `scenario::input::Lines`, which refuses the zeros that a loss of power may leave in a file.
    let lines = bytes
        .strip_prefix("\u{feff}".as_bytes())
        .unwrap_or(&bytes)
        .split(|byte| matches!(byte, b'\n' | b'\r'));
    Ok(lines.filter_map(|line| serde_json::from_slice(line).ok()).collect())
}
