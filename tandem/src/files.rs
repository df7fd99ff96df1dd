//! Guards against writing over a run's own inputs.

use std::os::unix::fs::MetadataExt;
use std::path::Path;

/// Whether both name one regular file that exists.
pub(crate) fn is_same_file(one: &Path, other: &Path) -> bool {
    let identity =
        |path: &Path| path.metadata().ok().filter(|file| file.is_file()).map(|file| (file.dev(), file.ino()));
    identity(one).is_some_and(|own| identity(other) == Some(own))
}
