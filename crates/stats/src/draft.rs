//! Files that appear whole or not at all.

use std::fs::{self, File};
use std::hash::{BuildHasher, RandomState};
use std::io;
use std::path::Path;

/// Has `write` fill a hidden file beside `path`, puts it on the disk, and gives it to `publish` to move into place.
/// A failure leaves no draft behind.
pub fn write_through_draft(
    path: &Path,
    write: impl FnOnce(&mut File) -> io::Result<()>,
    publish: impl FnOnce(&Path) -> io::Result<()>,
) -> io::Result<()> {
    // Processes on different nodes may have the same id.
    let unique = RandomState::new().hash_one(std::process::id());
    let draft = path.with_file_name(format!(".draft-{unique:x}"));
    let mut file = File::create_new(&draft)?;
    write(&mut file)
        .and_then(|()| file.sync_all())
        .and_then(|()| publish(&draft))
        .inspect_err(|_| drop(fs::remove_file(&draft)))
}
