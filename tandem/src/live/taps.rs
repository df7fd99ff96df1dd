//! Looks into the model between two windows, when the monitor asks.

use super::meter::Mailbox;
use credit_sched::CreditLevel;
use credit_sched::CreditLoop;
use egress::{Outcomes, Sink};
use ingress::{Depth, Ingress, Progress, Source};
use primitives::Time;

/// A source or sink, and the mailbox for what it sees of the model.
pub(super) struct Tap<'a, E, T>(pub(super) &'a mut E, pub(super) &'a Mailbox<Vec<T>>);

fn refill<T>(mailbox: &Mailbox<Vec<T>>, items: impl Iterator<Item = T>) {
    mailbox.answer(|list| {
        list.clear();
        list.extend(items);
    });
}

impl<S: Source> Source for Tap<'_, S, Depth> {
    fn offer(&mut self, horizon: Time, ingress: &mut Ingress) -> Progress {
        if self.1.is_wanted() {
            refill(self.1, ingress.depths());
        }
        self.0.offer(horizon, ingress)
    }
}

impl<S: Sink> Sink for Tap<'_, S, CreditLevel> {
    fn accept(&mut self, outcomes: &Outcomes) {
        self.0.accept(outcomes);
    }

    fn take(&mut self, outcomes: &mut Outcomes) {
        self.0.take(outcomes);
    }

    fn inspect(&mut self, credits: &CreditLoop, horizon: Time) {
        if self.1.is_wanted() {
            refill(self.1, credits.credit_levels(horizon));
        }
    }

    fn finish(&mut self) {
        self.0.finish();
    }
}
