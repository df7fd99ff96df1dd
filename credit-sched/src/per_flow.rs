//! A value that follows from each flow's settings.

use crate::{FlowSettings, Setup};

#[derive(Debug)]
pub(crate) struct PerFlow<T> {
    /// By flow. Empty if all have the default, or if the flows are sparse.
    each: Box<[T]>,
    /// Of sparse flows: where each run of equal values begins.
    runs: Box<[(usize, T)]>,
    default: T,
}

impl<T: Copy + PartialEq> PerFlow<T> {
    pub(crate) fn new(setup: &Setup, value: impl Fn(FlowSettings) -> T) -> Self {
        let (mut each, mut runs) = (Vec::new(), Vec::new());
        match (setup.settings, setup.sparse) {
            (None, _) => {}
            (Some(settings), None) => each.extend((0..setup.flows).map(|flow| value(settings(flow)))),
            (Some(settings), Some(firsts)) => {
                let firsts = firsts.iter().filter(|&&flow| flow < setup.flows);
                runs.extend(firsts.map(|&flow| (flow, value(settings(flow)))));
                runs.dedup_by_key(|run| run.1);
            }
        }
        Self { each: each.into(), runs: runs.into(), default: value(FlowSettings::default()) }
    }

    #[inline]
    pub(crate) fn of(&self, flow: usize) -> T {
        match self.each.get(flow) {
            Some(&value) => value,
            None if self.runs.is_empty() => self.default,
            None => self.of_run(flow),
        }
    }

    #[cold]
    fn of_run(&self, flow: usize) -> T {
        self.runs[self.runs.partition_point(|run| run.0 <= flow) - 1].1
    }

    /// Every value that some flow has, at least once; none if there are no settings.
    pub(crate) fn values(&self) -> impl Iterator<Item = T> {
        self.each.iter().copied().chain(self.runs.iter().map(|run| run.1))
    }
}
