//! A discipline of your own: send the shortest packet at the head of any flow, and compare it with DRR.
//!
//! `cargo run --release --example shortest_first`

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};
use tandem::scheduler::{Arrival, Line, Scheduler};
use tandem::{Error, Simulation};

struct ShortestFirst {
    /// The sizes of each flow's packets.
    queues: Vec<VecDeque<u32>>,
    /// The size and the flow of each head packet.
    heads: BinaryHeap<Reverse<(u32, usize)>>,
}

impl ShortestFirst {
    fn new(line: &Line) -> Self {
        Self { queues: vec![VecDeque::new(); line.flows.len()], heads: BinaryHeap::new() }
    }
}

impl Scheduler for ShortestFirst {
    fn enqueue(&mut self, Arrival { flow, bytes, .. }: Arrival) {
        if self.queues[flow].is_empty() {
            self.heads.push(Reverse((bytes, flow)));
        }
        self.queues[flow].push_back(bytes);
    }

    fn dequeue(&mut self, _now_ps: u64) -> usize {
        let Reverse((_, flow)) = self.heads.pop().expect("Tandem asks only while a packet waits");
        self.queues[flow].pop_front();
        self.heads.extend(self.queues[flow].front().map(|&bytes| Reverse((bytes, flow))));
        flow
    }
}

const SCENARIO: &str = r#"
egress.scheduler = "drr"
traffic = [
    { name = "small", from = "1-8", to = 0, load = 0.02, size = 64 },
    { name = "large", from = "9-16", to = 0, load = 0.09, size = 1518 },
]
"#;

fn main() -> Result<(), Error> {
    let drr = Simulation::from_toml(SCENARIO, &[])?.run()?;
    let own = Simulation::from_toml(SCENARIO, &[])?.with_egress_scheduler(ShortestFirst::new).run()?;
    for (drr, own) in drr.traffic.iter().zip(&own.traffic) {
        let [before, after] = [drr, own].map(|entry| entry.figures.latency_ns.mean);
        println!("{}: mean latency {before:.0} ns under DRR, {after:.0} ns shortest first", drr.name);
    }
    Ok(())
}
