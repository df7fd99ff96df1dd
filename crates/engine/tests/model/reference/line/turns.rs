//! The disciplines that go by order of arrival or by turns.

use super::{Frame, Line, Policy};
use crate::reference::arbiter::Arbiter;

/// The oldest frame that may use the channel.
pub(super) struct Fifo;

impl Policy for Fifo {
    fn choose(&mut self, line: &Line, channel: usize) -> Vec<usize> {
        Vec::from_iter(line.waiting(channel).min_by_key(|&flow| line.head(flow).id))
    }
}

/// Flows take turns by number, each for as many frames as its weight, which is whole.
pub(super) struct RoundRobin {
    /// For each channel, or for all: the flow served last, and how many more frames it may send.
    places: Vec<Option<(usize, u32)>>,
}

impl RoundRobin {
    pub(super) fn new(places: usize) -> Self {
        Self { places: vec![None; places] }
    }
}

impl Policy for RoundRobin {
    fn choose(&mut self, line: &Line, channel: usize) -> Vec<usize> {
        let index = channel % self.places.len();
        let place = &mut self.places[index];
        let waiting: Vec<usize> = line.waiting(channel).collect();
        let later = waiting.iter().find(|&&flow| place.is_none_or(|(last, _)| flow > last));
        let Some(&next) = later.or(waiting.first()) else { return Vec::new() };
        let (flow, left) = place
            .filter(|(last, left)| *left > 0 && waiting.contains(last))
            .unwrap_or((next, line.flows[next].terms[channel].unwrap().weight as u32));
        *place = Some((flow, left - 1));
        vec![flow]
    }
}

/// A discipline for one channel gives each idle channel its next choice.
pub(super) struct AnyChannel(pub(super) Box<dyn Arbiter>);

impl Policy for AnyChannel {
    fn arrive(&mut self, line: &Line, Frame { id, flow, bytes }: Frame) {
        self.0.push(flow, line.flows[flow].settings.weight, id, bytes as u64);
    }

    fn choose(&mut self, _line: &Line, _channel: usize) -> Vec<usize> {
        Vec::from_iter(self.0.choose())
    }

    fn start(&mut self, _line: &Line, frame: Frame, _channel: usize) {
        self.0.serve(frame.flow, 1);
    }
}
