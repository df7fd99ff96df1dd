//! Making a study's runs, side by side.

use crate::{Error, Journal, Record, Study};
use scenario::Scenario;
use stats::Report;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

/// How often the journal goes to the disk. No worker waits for that.
const SYNC: Duration = Duration::from_secs(1);

/// The threads that make runs: for each, the CPU that it is pinned to, if any.
pub type Workers = Vec<Option<usize>>;

/// Makes `runs` with `simulate`, and adds each to `journal` before it tells `ended`. A run that fails is a record
/// like any other; only a journal that cannot be written stops the rest.
pub fn execute(
    study: &Study,
    runs: &[usize],
    journal: &Journal,
    workers: &Workers,
    simulate: impl Fn(Scenario) -> Result<Report, String> + Sync,
    ended: impl Fn(&Record) + Sync,
) -> Result<(), Error> {
    let next = AtomicUsize::new(0);
    let stop = |_: &Error| next.store(runs.len(), Relaxed);
    let work = |cpu: Option<usize>| -> Result<(), Error> {
        if let Some(id) = cpu {
            core_affinity::set_for_current(core_affinity::CoreId { id });
        }
        while let Some(&run) = runs.get(next.fetch_add(1, Relaxed)) {
            let record = make(study, run, &simulate);
            journal.append(&record).inspect_err(stop)?;
            ended(&record);
        }
        Ok(())
    };
    std::thread::scope(|scope| {
        let (outcomes, finished) = mpsc::channel();
        for &cpu in workers.iter().take(runs.len()) {
            let (outcomes, work) = (outcomes.clone(), &work);
            scope.spawn(move || outcomes.send(work(cpu)).ok());
        }
        drop(outcomes);
        loop {
            match finished.recv_timeout(SYNC) {
                Ok(outcome) => outcome?,
                Err(RecvTimeoutError::Timeout) => journal.sync().inspect_err(stop)?,
                Err(RecvTimeoutError::Disconnected) => return journal.sync(),
            }
        }
    })
}

fn make(study: &Study, run: usize, simulate: impl Fn(Scenario) -> Result<Report, String>) -> Record {
    let plan = &study.plan;
    let probe = |probe: usize| {
        let scenario =
            plan.load(run / plan.seeds, probe, Some(study.seed(run))).map_err(|error| error.to_string())?;
        let report = catch_unwind(AssertUnwindSafe(|| simulate(scenario)));
        Ok(Record::of(&report.unwrap_or_else(|_| Err("a fault in Tandem".into()))?))
    };
    match plan.search.as_ref().map_or_else(|| probe(0), |search| search.bisect(probe)) {
        Ok(record) => Record { run, ..record },
        Err(error) => Record { run, error: Some(error), ..Record::default() },
    }
}
