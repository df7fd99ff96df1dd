//! Several sources on the same ports.

use ingress::{Ingress, Progress, Source};
use primitives::Time;

/// Offers the arrivals of its sources in order of time, and those of one instant in the order of the sources.
pub(super) struct Merge<S> {
    pub(super) sources: Vec<S>,
    /// For each source, a time before which it has nothing to offer.
    next: Vec<Time>,
    last_horizon: Time,
}

impl<S: Source> Merge<S> {
    pub(super) fn new(sources: Vec<S>) -> Self {
        Self { next: vec![Time::ZERO; sources.len()], sources, last_horizon: Time::ZERO }
    }

    /// The source whose turn it is, and how far it may go before another's turn.
    fn turn(&self, horizon: Time) -> Option<(usize, Time)> {
        let all = self.next.iter().copied().enumerate();
        let (first, _) = all.clone().filter(|&(_, next)| next < horizon).min_by_key(|&(_, next)| next)?;
        let others = all.filter(|&(index, _)| index != first);
        let bounds = others.map(|(index, next)| if index < first { next } else { next + Time::TICK });
        Some((first, bounds.fold(horizon, Time::min)))
    }

    /// Brings every source up to `horizon`, in no particular order.
    fn offer_each(&mut self, horizon: Time, ingress: &mut Ingress) -> Progress {
        let mut all = Progress::DONE;
        for (source, next) in self.sources.iter_mut().zip(&mut self.next) {
            let progress = source.offer(horizon, ingress);
            *next = progress.next;
            all = Progress { complete: all.complete.min(progress.complete), next: all.next.min(*next) };
        }
        all
    }
}

impl<S: Source> Source for Merge<S> {
    #[inline]
    fn offer(&mut self, horizon: Time, ingress: &mut Ingress) -> Progress {
        if let [only] = self.sources.as_mut_slice() {
            return only.offer(horizon, ingress);
        }
        // A release may have woken a source since it last said when it is next due.
        self.offer_each(self.last_horizon, ingress);
        while let Some((index, until)) = self.turn(horizon) {
            self.next[index] = self.sources[index].offer(until, ingress).next;
        }
        self.last_horizon = horizon;
        self.offer_each(horizon, ingress)
    }
}
