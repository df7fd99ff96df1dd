//! A study's records in order, whichever folders they came from.

use crate::{Error, Estimate, Record, Shard, Store, Study};
use std::collections::BTreeSet;

/// A list of runs in a message names at most this many.
const MOST_NAMED: usize = 20;

/// What is known of each run of a study.
#[derive(Debug)]
pub struct Results<'a> {
    /// The study.
    pub study: &'a Study,
    /// By run.
    pub records: Vec<Option<Record>>,
    /// Runs that were found more than once, with the same figures.
    pub doubled: BTreeSet<usize>,
    /// The values of the search as numbers.
    searched: Vec<f64>,
}

impl<'a> Results<'a> {
    /// Reads `stores`, which must all hold `study`. A run that succeeded outweighs the times that it failed.
    pub fn gather(study: &'a Study, stores: &[&Store]) -> Result<Self, Error> {
        let searched =
            study.plan.search.as_ref().and_then(|search| search.over.quantities()).unwrap_or_default().0;
        let mut results =
            Self { study, records: vec![None; study.plan.runs()], doubled: BTreeSet::new(), searched };
        for store in stores {
            if let Some(how) = store.study.difference(study) {
                let fix = "merge only shards of one study; to compare settings, vary them in one sweep";
                return Err(Error::at(
                    &store.path,
                    format!("this folder holds a different study: {how}"),
                    fix,
                ));
            }
            for (journal, records) in store.journals()? {
                for record in records {
                    let fix = "remove the journal that another version or study wrote";
                    results.add(record).map_err(|problem| Error::at(&journal, problem, fix))?;
                }
            }
        }
        Ok(results)
    }

    fn add(&mut self, record: Record) -> Result<(), String> {
        let run = record.run;
        match self.records.get_mut(run).ok_or_else(|| format!("the study has no run {run}"))? {
            Some(known) if known.error.is_none() && record.error.is_none() => {
                if !known.agrees_with(&record) {
                    return Err(format!(
                        "run {run} ({}) is doubled, with different figures",
                        self.study.describe(run)
                    ));
                }
                self.doubled.insert(run);
                if record.figures.0.len() > known.figures.0.len() {
                    *known = record;
                }
            }
            Some(known) if known.error.is_none() => {}
            place => *place = Some(record),
        }
        Ok(())
    }

    /// Adds the records of `other`, and gives those that were not known. Refuses any that contradicts one here.
    pub fn absorb(&mut self, other: Self) -> Result<Vec<&Record>, String> {
        let mut outbox = Vec::new();
        for record in other.records.into_iter().flatten() {
            if self.done(record.run).is_none() && self.records[record.run].as_ref() != Some(&record) {
                outbox.push(record.run);
            }
            self.add(record)?;
        }
        Ok(outbox.into_iter().filter_map(|run| self.records[run].as_ref()).collect())
    }

    /// The record of `run`, if it succeeded.
    pub fn done(&self, run: usize) -> Option<&Record> {
        self.records[run].as_ref().filter(|record| record.error.is_none())
    }

    /// The runs of `shard` that are missing or have failed.
    pub fn pending(&self, shard: Shard) -> Vec<usize> {
        (0..self.records.len()).filter(|&run| shard.has(run) && self.done(run).is_none()).collect()
    }

    /// The runs that have no record.
    pub fn missing(&self) -> Vec<usize> {
        (0..self.records.len()).filter(|&run| self.records[run].is_none()).collect()
    }

    /// The runs that failed.
    pub fn failed(&self) -> Vec<usize> {
        self.records
            .iter()
            .flatten()
            .filter(|record| record.error.is_some())
            .map(|record| record.run)
            .collect()
    }

    /// A line for each of the first few `runs`, with the reason if it failed.
    pub fn name(&self, runs: &[usize]) -> Vec<String> {
        let line = |&run: &usize| {
            let error = self.records[run].as_ref().and_then(|record| record.error.as_deref()?.lines().next());
            format!(
                "run {run}: {}{}",
                self.study.describe(run),
                error.map(|why| format!(": {why}")).unwrap_or_default()
            )
        };
        let rest = (runs.len() > MOST_NAMED).then(|| format!("and {} more", runs.len() - MOST_NAMED));
        runs.iter().take(MOST_NAMED).map(line).chain(rest).collect()
    }

    /// The runs of point `index`.
    pub fn point(&self, index: usize) -> Point<'_> {
        Point { results: self, index }
    }

    /// Every point that has a run.
    pub fn points(&self) -> impl Iterator<Item = Point<'_>> {
        (0..self.study.plan.points())
            .map(|index| self.point(index))
            .filter(|point| point.runs().next().is_some())
    }
}

/// The runs that differ only in their seed.
#[derive(Clone, Copy, Debug)]
pub struct Point<'a> {
    results: &'a Results<'a>,
    /// Its number in the plan.
    pub index: usize,
}

impl<'a> Point<'a> {
    /// The name under which [`Point::estimate`] gives what a search found.
    pub const HIGHEST: &'static str = "highest";

    fn by_seed(self) -> impl Iterator<Item = Option<&'a Record>> {
        let seeds = self.results.study.plan.seeds;
        (self.index * seeds..(self.index + 1) * seeds).map(|run| self.results.done(run))
    }

    /// Those that succeeded.
    pub fn runs(self) -> impl Iterator<Item = &'a Record> {
        self.by_seed().flatten()
    }

    /// Whether at least half of them are saturated.
    pub fn is_saturated(self) -> bool {
        2 * self.runs().filter(|record| record.saturated).count() >= self.runs().count().max(1)
    }

    fn figure(self, record: &Record, name: &str) -> Option<f64> {
        if name != Self::HIGHEST {
            return record.figure(name);
        }
        let values = &self.results.study.plan.search.as_ref()?.over.values;
        self.results
            .searched
            .get(values.iter().position(|value| Some(value) == record.highest.as_ref())?)
            .copied()
    }

    /// The mean of the figure `name`. A search has none if it found nothing with some seed, since the mean of the
    /// others would be too high.
    pub fn estimate(self, name: &str) -> Option<Estimate> {
        let values = || self.runs().map(|record| self.figure(record, name));
        Estimate::of(values().flatten())
            .filter(|_| name != Self::HIGHEST || values().all(|value| value.is_some()))
    }

    /// The mean of its differences from `other`, taken seed by seed.
    pub fn minus(self, other: Self, name: &str) -> Option<Estimate> {
        self.estimate(name).and(other.estimate(name))?;
        let pairs = self.by_seed().zip(other.by_seed());
        Estimate::of(
            pairs.filter_map(|(own, other)| Some(self.figure(own?, name)? - self.figure(other?, name)?)),
        )
    }

    /// The same from its baseline. The baseline itself has none.
    pub fn difference(self, name: &str) -> Option<Estimate> {
        let baseline = self.results.study.plan.baseline(self.index);
        self.minus(self.results.point(baseline), name).filter(|_| baseline != self.index)
    }
}
