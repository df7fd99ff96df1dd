//! The latency files of a result folder.

use super::formats;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

const LOG: &str = "latency.hlog";
const TABLE: &str = "latency.hgrm";
const TAGGED_TABLES: &str = "percentiles";
const TAG_KINDS: [&str; 4] = ["traffic.", "class.", "stage.", "lateness."];

/// Writes until the first failure, and keeps that.
#[derive(Debug)]
pub struct Files {
    folder: PathBuf,
    head: String,
    /// The log and its length. It is made with its first interval, so a run that fails to start spares an old one.
    log: Option<(File, u64)>,
    /// A file without a name that holds disk space for the result, in case the log fills the disk.
    reserve: Option<File>,
    failure: Option<io::Error>,
}

impl Files {
    /// The names that it takes in a folder.
    pub const NAMES: [&str; 2] = [LOG, TABLE];

    /// In `folder`, which exists. `began` is the start of a live run.
    pub fn new(folder: &Path, entry_names: &[String], began: Option<SystemTime>) -> Self {
        let head = formats::log_head(entry_names, began);
        Self { folder: folder.to_owned(), head, log: None, reserve: None, failure: None }
    }

    /// Holds as much of `bytes` as the disk has, until [`Files::release`].
    pub(super) fn reserve(&mut self, bytes: usize) {
        let path = self.folder.join(format!(".reserve.{}", std::process::id()));
        self.reserve = File::create(&path).ok();
        fs::remove_file(path).ok();
        if let Some(file) = &mut self.reserve {
            file.write_all(&vec![0; bytes]).ok();
        }
    }

    pub(super) fn release(&mut self) {
        self.reserve = None;
    }

    pub(super) fn has_failed(&self) -> bool {
        self.failure.is_some()
    }

    /// Adds whole lines to the log with one write, or else nothing.
    pub(super) fn append(&mut self, lines: &[u8]) {
        self.attempt(LOG, |files, path| {
            let head = std::mem::take(&mut files.head);
            let (file, length) = match &mut files.log {
                Some(log) => log,
                None => files.log.insert((File::create(path)?, 0)),
            };
            for text in [head.as_bytes(), lines] {
                file.write_all(text).inspect_err(|_| drop(file.set_len(*length)))?;
                *length += text.len() as u64;
            }
            Ok(())
        });
    }

    /// Writes the table of all traffic and those of some tags, in place of an earlier run's.
    pub(super) fn write_tables(&mut self, all: &str, tagged: impl Iterator<Item = (String, String)>) {
        let write =
            |path: &Path, table: &str| fs::write(path, table).inspect_err(|_| drop(fs::remove_file(path)));
        // After a failure no table is written, and those of an earlier run would pass for this one's.
        fs::remove_file(self.folder.join(TABLE)).ok();
        for old in fs::read_dir(self.folder.join(TAGGED_TABLES)).into_iter().flatten().flatten() {
            let name = old.file_name().to_string_lossy().into_owned();
            if name.ends_with(".hgrm") && TAG_KINDS.iter().any(|kind| name.starts_with(kind)) {
                fs::remove_file(old.path()).ok();
            }
        }
        self.attempt(TABLE, |_, path| write(path, all));
        self.attempt(TAGGED_TABLES, |_, path| fs::create_dir_all(path));
        for (tag, table) in tagged {
            self.attempt(&format!("{TAGGED_TABLES}/{tag}.hgrm"), |_, path| write(path, &table));
        }
    }

    /// The first failure, which names its file.
    pub(super) fn into_failure(self) -> Option<io::Error> {
        self.failure
    }

    fn attempt(&mut self, name: &str, action: impl FnOnce(&mut Self, &Path) -> io::Result<()>) {
        let path = self.folder.join(name);
        if self.failure.is_none()
            && let Err(cause) = action(self, &path)
        {
            self.failure = Some(io::Error::new(cause.kind(), format!("{}: {cause}", path.display())));
        }
    }
}
