//! The host's files. One that is missing or unreadable is simply not known.

use std::fs;
use std::path::{Path, PathBuf};
use std::str::FromStr;

/// No kernel has more, so a damaged list cannot ask for endless memory.
const MOST_CPUS: usize = 8192;

pub(crate) struct Host(PathBuf);

impl Host {
    pub(crate) fn new(root: &Path) -> Self {
        Self(root.to_owned())
    }

    fn path(&self, path: &str) -> PathBuf {
        self.0.join(path.trim_start_matches('/'))
    }

    pub(crate) fn has(&self, path: &str) -> bool {
        self.path(path).exists()
    }

    pub(crate) fn text(&self, path: &str) -> Option<String> {
        fs::read(self.path(path)).ok().map(|bytes| String::from_utf8_lossy(&bytes).trim().to_owned())
    }

    /// The first word of a file.
    pub(crate) fn number<T: FromStr>(&self, path: &str) -> Option<T> {
        self.text(path)?.split_whitespace().next()?.parse().ok()
    }

    /// The value of the first line of the form `key: value`.
    pub(crate) fn field(&self, path: &str, key: &str) -> Option<String> {
        let text = self.text(path)?;
        let mut fields = text.lines().filter_map(|line| line.split_once(':'));
        fields.find(|(name, _)| name.trim() == key).map(|(_, value)| value.trim().to_owned())
    }

    /// A list such as `0-3,8`.
    pub(crate) fn cpus(&self, path: &str) -> Option<Vec<usize>> {
        let range = |item: &str| {
            let (first, last) = item.split_once('-').unwrap_or((item, item));
            Some(first.parse().ok()?..=last.parse::<usize>().ok()?.min(MOST_CPUS))
        };
        Some(self.text(path)?.split(',').filter_map(range).flatten().collect())
    }

    /// The last part of what a link points to.
    pub(crate) fn target(&self, path: &str) -> Option<String> {
        Some(fs::read_link(self.path(path)).ok()?.file_name()?.to_string_lossy().into_owned())
    }

    /// The names in a folder, in order.
    pub(crate) fn list(&self, path: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(path)).into_iter().flatten().flatten();
        let mut names: Vec<_> =
            entries.map(|entry| entry.file_name().to_string_lossy().into_owned()).collect();
        names.sort();
        names
    }

    /// The commands that add `parameters` to the kernel's command line, under a `name` for what they do.
    pub(crate) fn boot_with(&self, name: &str, parameters: &str) -> Vec<String> {
        let mut commands = if self.has("/usr/sbin/grubby") {
            vec![format!("sudo grubby --update-kernel=ALL --args='{parameters}'")]
        } else {
            let line = format!("GRUB_CMDLINE_LINUX=\"$GRUB_CMDLINE_LINUX {parameters}\"");
            vec![
                write(&format!("'{line}'"), &format!("/etc/default/grub.d/tandem-{name}.cfg")),
                "sudo update-grub".into(),
            ]
        };
        commands.push("sudo reboot".into());
        commands
    }

    /// The command that installs a package, given its names on Debian and on Fedora.
    pub(crate) fn install(&self, debian: &str, fedora: &str) -> String {
        if self.has("/usr/bin/dnf") {
            format!("sudo dnf install {fedora}")
        } else {
            format!("sudo apt-get install {debian}")
        }
    }
}

/// The command that writes `value` to a file of root's.
pub(crate) fn write(value: &str, path: &str) -> String {
    format!("echo {value} | sudo tee {path}")
}
