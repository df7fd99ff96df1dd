//! Draws the traffic entries, and the files that they play.

use crate::draft::Draft;

impl Draft {
    pub(crate) fn workload(&mut self) {
        for _ in 0..self.draw(1..=3) {
            self.section("[[traffic]]");
            self.choose("class", &self.classes.clone());
            // Without a duration, only the kinds that end by themselves are short.
            // A link that plays a file has 65,536 queues, and is slow to set up.
            let first = if self.is_link && self.has_duration() && self.chance(0.9) { 5 } else { 0 };
            match self.draw(first..if self.has_duration() { 12 } else { 5 }) {
                0 | 1 if !self.is_link => self.collective(),
                0..=2 => self.matrix(),
                3 => self.trace(),
                4 => self.capture(),
                5 | 6 => self.flows(),
                _ => self.frames(),
            }
        }
    }

    fn pattern(&mut self) {
        if self.is_link {
            return self.word("from", format_args!("0-{}", self.ports - 1));
        }
        self.some_ports(0.5, "from");
        let receivers = self.some_ports(0.4, "to").len();
        let mut patterns = vec!["uniform", "permutation", "shift", "bit-complement", "hotspot", "incast"];
        patterns.extend((receivers.isqrt().pow(2) == receivers).then_some("transpose"));
        patterns.extend(receivers.is_power_of_two().then_some("bit-reverse"));
        match self.choose("pattern", &patterns) {
            "shift" => self.maybe(0.5, "shift", &[1, 2, 100]),
            "hotspot" => self.maybe(0.5, "hotspot_share", &[0.0, 0.9, 1.0]),
            _ => {}
        }
    }

    fn frames(&mut self) {
        self.pattern();
        let mtu = self.mtu;
        let sizes = [
            mtu.to_string(),
            self.draw(mtu / 8..mtu).to_string(),
            if (1518..9000).contains(&mtu) { "'imix'".into() } else { (mtu / 5).to_string() },
            format!("{{ exponential = {} }}", mtu / 4),
            format!(
                "{{ pareto = {{ min = {}, max = {}, mean = {}, header = 8 }} }}",
                mtu / 9,
                mtu - 8,
                mtu / 4
            ),
        ];
        let size = self.pick(&sizes);
        self.key("size", size);
        if self.choose("load", &["0.05", "0.5", "0.9", "1", "saturate", "saturate"]) != "saturate" {
            self.choose("arrivals", &["poisson", "constant", "on-off", "self-similar"]);
            self.choose("burst", &[mtu, 6 * mtu]);
        }
    }

    fn flows(&mut self) {
        self.pattern();
        self.choose("load", &[0.3, 0.7, 1.0]);
        self.choose("arrivals", &["poisson", "constant"]);
        if self.chance(0.5) {
            self.choose("flow_size", &[self.mtu / 3, self.mtu + 1, 6 * self.mtu]);
        } else {
            let name = self.file("cdf", format!("0 0\n{} 0.7\n{} 1\n", self.mtu, 12 * self.mtu));
            self.key("size", format_args!("{{ cdf = '{name}' }}"));
        }
    }

    fn collective(&mut self) {
        let mut members = self.some_of(self.ports, 6);
        members.push((members[0] + 1) % self.ports);
        self.key("from", format_args!("{members:?}"));
        self.choose("pattern", &["ring-all-reduce", "all-to-all"]);
        self.choose("data", &[1, 3 * self.mtu, 20 * self.mtu]);
        self.maybe(0.3, "rounds", &[2]);
        self.notice();
    }

    fn notice(&mut self) {
        let notice = if self.chance(0.15) { 0 } else { self.draw(self.frame_time / 2..3 * self.frame_time) };
        self.has_short_windows |= notice == 0;
        self.time("notice", notice);
    }

    /// The two ports of a frame or a flow.
    fn ends(&mut self) -> (u64, u64) {
        let from = self.draw(0..self.ports);
        (from, if self.is_link { 0 } else { (from + self.draw(1..self.ports)) % self.ports })
    }

    /// Flow n fires trigger n, for which one later flow may wait.
    fn matrix(&mut self) {
        let count = self.draw(1..12);
        let mut text = format!("Connections {count}\n");
        for id in 1..=count {
            let ((from, to), size) = (self.ends(), self.draw(1..6 * self.mtu));
            let start = match self.draw(0..3) {
                0 if id > 1 => format!("trigger {}", id - 1),
                1 => format!("start {}", self.draw(0..self.duration)),
                _ => "start 0".into(),
            };
            let kind = self.pick(&["oneshot", "multishot", "barrier count 1"]);
            text +=
                &format!("{from}->{to} {start} size {size} send_done_trigger {id}\ntrigger id {id} {kind}\n");
        }
        let name = self.file("cm", text);
        self.word("trace", name);
        self.word("start_unit", "ps");
        self.notice();
    }

    fn trace(&mut self) {
        let (mut text, mut now) = (String::from("arrival_ns,from,to,bytes,class,drop\n"), 0);
        for _ in 0..self.draw(1..80) {
            now += self.pick(&[0, 0, 1, self.frame_time / 2, self.frame_time]);
            let ((from, to), class) = (self.ends(), self.class());
            let to = if self.chance(0.05) && !self.is_link { from } else { to };
            let bytes = self.pick(&[1, 64, self.mtu / 2, self.mtu, self.mtu, self.mtu + 1]);
            let drop = if self.chance(0.03) { "runt" } else { "" };
            text += &format!("{}.{:03},{from},{to},{bytes},{class},{drop}\n", now / 1000, now % 1000);
        }
        let name = self.file("csv", text);
        self.word("trace", name);
    }

    /// A pcap file in nanoseconds, of which each record keeps the Ethernet header.
    fn capture(&mut self) {
        let mut bytes: Vec<u8> = [0xa1b2_3c4d, 0x0004_0002, 0, 0, 14, 1_u32].map(u32::to_le_bytes).concat();
        for _ in 0..self.draw(1..60) {
            let (ns, length) = (self.draw(0..self.duration) / 1000, self.draw(14..self.mtu));
            bytes.extend([0, ns as u32, 14, length as u32].map(u32::to_le_bytes).concat());
            bytes.extend([2, 0, 0, 0, 0, self.draw(0..5), 2, 0, 0, 0, 0, self.draw(0..5), 0x88, 0xb5]);
        }
        let name = self.file("pcap", bytes);
        self.word("trace", name);
    }
}
