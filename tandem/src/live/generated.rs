//! A scenario's `[[traffic]]` in a live run.

use crate::workload::TrafficSource;
use ingress::Ingress;
use primitives::{Port, Time};

impl dataplane::Generated for TrafficSource {
    fn reach(&mut self, horizon: Time, ingress: &mut Ingress) -> Time {
        self.reach(horizon, ingress)
    }

    fn next_at(&self, port: Port) -> Time {
        self.next_at(port)
    }

    fn skip_to(&mut self, time: Time) {
        self.skip_to(time);
    }
}
