//! Draws the buffers, the schedulers, and the settings of classes and flows.

use crate::draft::Draft;

const FOR_CHANNEL_SETS: [&str; 7] = ["fifo", "rr", "global-rr", "priority", "wfq", "wf2q", "wtb"];
const FOR_WHOLE_LINES: [&str; 8] = ["drr", "tq", "tq-smooth", "dtable", "scfq", "qfq+", "msfq", "msf2q"];

impl Draft {
    pub(crate) fn schedulers(&mut self) {
        let splits = self.chance(0.3);
        // A message is admitted whole, with the headers of all its packets.
        let message = self.mtu * if splits { 2 } else { 1 };
        self.section("[ingress]");
        self.maybe(0.5, "buffer", &[message, 3 * message, 10 * message]);
        self.maybe(0.2, "class_buffer", &[self.mtu, 2 * message, 5 * message]);
        if !self.is_link {
            if !splits && self.chance(0.4) {
                self.packs();
            }
            self.credit();
        }
        let any = [&FOR_CHANNEL_SETS[..], &FOR_WHOLE_LINES, &["fifo"; 3]].concat();
        let is_hierarchy = self.chance(0.35);
        self.section("[egress]");
        let scheduler = self.choose("scheduler", &any);
        self.maybe(if is_hierarchy { 0.7 } else { 0.0 }, "within", &any);
        self.maybe(0.3, "aggregate", &[1, 2, 32]);
        let gps = self.chance(0.15);
        self.key("gps", gps);
        let channels = self.channels();
        self.section("[wtb]");
        self.choose("reset", &["all-at-end", "used-at-end", "all-at-start", "used-at-start", "subtract"]);
        self.choose("earn", &["queued", "present"]);
        self.choose("choose", &["credit", "credit-less-cost"]);
        self.table(is_hierarchy);
        let by_shares = self.chance(0.3);
        for class in self.classes.clone() {
            self.section("[[class]]");
            self.key("id", class);
            if splits {
                self.maybe(0.8, "mtu", &[self.mtu / 7, self.mtu / 2, self.mtu - 1]);
                self.maybe(0.6, "header", &[1, 8]);
            }
            if is_hierarchy {
                self.class_schedule(by_shares, &any);
            }
        }
        let has_sets = !is_hierarchy && FOR_CHANNEL_SETS.contains(&scheduler);
        for _ in 0..self.draw(0..4) {
            self.flow_rule(has_sets.then_some(channels), if splits { 10 } else { 1 });
        }
    }

    /// No larger than the MTU, which all buffers are drawn to hold.
    fn packs(&mut self) {
        self.choose("pack", &[1, 128, self.mtu / 2, self.mtu, self.mtu]);
        let wait = self.pick(&[0, 1, self.frame_time / 2, 3 * self.frame_time, 2 * self.duration]);
        self.time("pack_wait", wait);
    }

    fn credit(&mut self) {
        self.section("[credit]");
        self.choose("scheduler", &["tq-smooth", "tq", "drr", "rr", "priority", "dtable", "none", "none"]);
        let (unit, subunit) = self.pick(&[(256, 4), (256, 256), (64, 1), (1, 1), (100, 25), (4096, 32)]);
        self.key("unit", unit);
        self.key("subunit", subunit);
        self.maybe(0.6, "buffer", &[self.mtu, 2 * self.mtu, 8 * self.mtu]);
        let least = self.mtu.div_ceil(unit);
        self.maybe(0.3, "max_grant", &[least + 1, 4 * least]);
    }

    fn channels(&mut self) -> u64 {
        let count = self.pick(&[1, 1, 1, 2, 3, 5]);
        if self.chance(0.3) {
            let rates: Vec<_> =
                (0..count).map(|_| format!("{}M", self.gbps * self.pick(&[100, 400, 1500]))).collect();
            self.key("channels", format_args!("{rates:?}"));
        } else {
            self.key("channels", count);
        }
        count
    }

    fn table(&mut self, has_classes: bool) {
        self.section("[dtable]");
        let unit = self.choose("unit", &[1, 64, 1000]);
        for _ in 0..self.pick(&[0, 0, 0, 1, 4]) {
            self.section("[[dtable.table]]");
            let (class, port) = (self.class(), self.draw(0..self.ports));
            if has_classes && self.chance(0.6) {
                self.key("class", class)
            } else {
                self.key("from", port)
            }
            let least = self.mtu.div_ceil(unit);
            self.maybe(0.5, "weight", &[least + 1, 5 * least]);
        }
    }

    fn class_schedule(&mut self, by_shares: bool, schedulers: &[&str]) {
        if by_shares {
            self.maybe(0.8, "share", &[0.1, 0.25, 0.33]);
            self.maybe(0.2, "distance", &[8]);
        } else {
            self.maybe(0.7, "weight", &[0.01, 0.5, 2.0, 7.0, 1000.0]);
        }
        self.maybe(0.5, "priority", &[-1, 1, 5]);
        self.maybe(0.3, "scheduler", schedulers);
    }

    fn flow_rule(&mut self, channels: Option<u64>, shortest_queue: u64) {
        self.section("[[flow]]");
        self.some_ports(0.7, "from");
        self.some_ports(if self.is_link { 0.0 } else { 0.3 }, "to");
        self.maybe(0.3, "class", &self.classes.clone());
        self.maybe(0.6, "weight", &[0.01, 0.5, 2.0, 3.3, 1000.0]);
        self.maybe(0.4, "priority", &[i32::MIN, -1, 1, i32::MAX]);
        self.maybe(0.2, "queue", &[shortest_queue, shortest_queue + 3]);
        let Some(count) = channels.filter(|_| self.chance(0.6)) else { return };
        let own = self.some_of(count, count);
        self.key("channels", format_args!("{own:?}"));
        if self.chance(0.4) {
            let weights: Vec<_> = own.iter().map(|_| self.pick(&[0.5, 1.0, 9.0])).collect();
            self.key("channel_weights", format_args!("{weights:?}"));
        }
        if self.chance(0.3) {
            self.key("fractions", format_args!("{:?}", vec![1.0 / own.len() as f64; own.len()]));
        }
    }

    /// With this `chance`, gives `key` some ports. Says which it then has.
    pub(crate) fn some_ports(&mut self, chance: f64, key: &str) -> Vec<u64> {
        if !self.chance(chance) {
            return (0..self.ports).collect();
        }
        let ports = self.some_of(self.ports, self.ports);
        self.key(key, format_args!("{ports:?}"));
        ports
    }
}
