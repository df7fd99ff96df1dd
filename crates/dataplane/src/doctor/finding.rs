//! What the checks find.

use serde::Serialize;
use std::fmt::{self, Display, Formatter};

/// How much a finding matters, from least to most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Status {
    /// All is well.
    Ok,
    /// It does not bear on this scenario, but may on another.
    Note,
    /// The run will start, but may be slow or late.
    Warning,
    /// The run will not start, or cannot keep up.
    Problem,
}

/// The outcome of one check.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Finding {
    /// The name of the check.
    pub check: &'static str,
    /// How much it matters.
    pub status: Status,
    /// What was found.
    pub detail: String,
    /// What to do, in words.
    #[serde(rename = "mend")]
    pub fix: Option<String>,
    /// The shell commands that do it.
    pub commands: Vec<String>,
}

impl Finding {
    /// One without a fix.
    pub fn new(check: &'static str, status: Status, detail: impl Into<String>) -> Self {
        Self { check, status, detail: detail.into(), fix: None, commands: Vec::new() }
    }

    /// Adds the fix.
    #[must_use]
    pub fn fix(self, words: impl Into<String>, commands: impl IntoIterator<Item = String>) -> Self {
        Self { fix: Some(words.into()), commands: commands.into_iter().collect(), ..self }
    }

    /// Lowers its status to `status`, if it is higher.
    #[must_use]
    pub fn at_most(self, status: Status) -> Self {
        Self { status: self.status.min(status), ..self }
    }
}

/// All findings, and the answer.
#[derive(Clone, Debug)]
pub struct Diagnosis {
    /// Whether no finding is a problem.
    pub fits: bool,
    /// In the order of the checks.
    pub findings: Vec<Finding>,
}

impl From<Vec<Finding>> for Diagnosis {
    fn from(findings: Vec<Finding>) -> Self {
        Self { fits: findings.iter().all(|finding| finding.status < Status::Problem), findings }
    }
}

impl Display for Diagnosis {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        for Finding { check, status, detail, fix, commands } in &self.findings {
            let status = ["ok", "note", "warning", "PROBLEM"][*status as usize];
            writeln!(out, "{status:8} {check:10} {detail}")?;
            fix.iter().try_for_each(|fix| writeln!(out, "{:20}{fix}", ""))?;
            commands.iter().try_for_each(|command| writeln!(out, "{:22}{command}", ""))?;
        }
        let count = |status, noun| match self.findings.iter().filter(|found| found.status == status).count() {
            1 => format!("1 {noun}"),
            count => format!("{count} {noun}s"),
        };
        let answer = if self.fits { "fits" } else { "does not fit" };
        let (problems, warnings) = (count(Status::Problem, "problem"), count(Status::Warning, "warning"));
        writeln!(out, "\nThe scenario {answer} this host: {problems}, {warnings}. Nothing was changed.")
    }
}
