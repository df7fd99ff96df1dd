//! A discipline of your own on the egress lines. `tandem/examples/shortest_first.rs` is a whole one.

use credit_sched::{Custom, Discipline, Setup, Time};

/// Chooses the flow whose head packet an egress line sends next. Tandem keeps the packets.
///
/// Each line has a scheduler of its own. At one instant, all arrivals come before any choice. On a line of several
/// channels it is asked once for each that is idle. For a result that is the same on any number of cores, let it
/// depend on nothing but these calls.
pub trait Scheduler: Send {
    /// `packet` has joined the back of its flow's queue.
    fn enqueue(&mut self, packet: Arrival);

    /// The flow whose head packet starts at `now_ps`. It is asked only while some flow has a packet, and must name
    /// one that has, or the run ends with [`Error::Failed`](crate::Error::Failed), as it does if either method panics.
    fn dequeue(&mut self, now_ps: u64) -> usize;
}

/// A packet that is ready for the line.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Arrival {
    /// Its flow's place in [`Line::flows`].
    pub flow: usize,
    /// Its size, FCS included.
    pub bytes: u32,
    /// When it became ready, in picoseconds from the start of the run.
    pub time_ps: u64,
}

/// What a scheduler is built for.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Line {
    /// Every flow that can reach it.
    pub flows: Vec<Flow>,
    /// Bytes in the largest frame.
    pub mtu: u32,
    /// The bits per second of each channel.
    pub channel_bps: Vec<u64>,
}

/// The packets of one ingress and class, with what the scenario's `[[flow]]` rules say of them.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Flow {
    /// The ingress port, or the queue of a lone link.
    pub from: usize,
    /// The class.
    pub class: u8,
    /// At least 1.
    pub weight: f64,
    /// Higher is meant to go first.
    pub priority: i32,
}

/// Holds a user's scheduler to its contract.
struct Plugged<S> {
    scheduler: S,
    is_backlogged: Vec<bool>,
    queued: usize,
}

impl<S: Scheduler> credit_sched::Scheduler for Plugged<S> {
    fn enqueue(&mut self, now: Time, flow: usize, cost: u64, _first: bool) {
        self.is_backlogged[flow] = true;
        self.queued += 1;
        self.scheduler.enqueue(Arrival { flow, bytes: cost as u32, time_ps: now.ps() });
    }

    fn select(&mut self, now: Time) -> Option<usize> {
        let flow = (self.queued > 0).then(|| self.scheduler.dequeue(now.ps()))?;
        assert!(
            self.is_backlogged.get(flow) == Some(&true),
            "the scheduler chose flow {flow}, which has no packet"
        );
        Some(flow)
    }

    fn charge(&mut self, flow: usize, _cost: u64, next: Option<u64>) {
        self.is_backlogged[flow] = next.is_some();
        self.queued -= 1;
    }
}

pub(crate) fn discipline<S: Scheduler + 'static>(
    build: impl Fn(&Line) -> S + Send + Sync + 'static,
) -> Discipline {
    Discipline::Custom(Custom::new(move |setup: &Setup| {
        // Flows are numbered by class, then ingress port.
        let ingresses = setup.flows / setup.classes;
        let flow = |flow| {
            let settings = setup.flow(flow);
            Flow {
                from: flow % ingresses,
                class: (flow / ingresses) as u8,
                weight: settings.weight,
                priority: settings.priority,
            }
        };
        let line = Line {
            flows: (0..setup.flows).map(flow).collect(),
            mtu: setup.max_turn as u32,
            channel_bps: setup.channels.iter().map(|rate| rate.bps()).collect(),
        };
        Box::new(Plugged { scheduler: build(&line), is_backlogged: vec![false; setup.flows], queued: 0 })
    }))
}
