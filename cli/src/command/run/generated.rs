//! A scenario's `[[traffic]]` in a live run.

use crate::workload::{Offer, Receipt};
use egress::{Outcomes, Sink};
use ingress::Ingress;
use primitives::Time;

impl dataplane::Generated for Offer {
    fn reach(&mut self, horizon: Time, ingress: &mut Ingress) -> Time {
        self.reach(horizon, ingress)
    }

    fn skip_to(&mut self, time: Time) {
        self.skip_to(time);
    }
}

/// A sink whose outcomes the flows learn too.
pub(super) struct Receipted<'a, S>(pub(super) &'a mut S, pub(super) &'a mut Receipt);

impl<S: Sink> Sink for Receipted<'_, S> {
    fn accept(&mut self, outcomes: &Outcomes) {
        self.0.accept(outcomes);
        self.1.accept(outcomes);
    }

    fn finish(&mut self) {
        self.0.finish();
    }
}
