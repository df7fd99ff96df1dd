//! Generalized processor sharing, and the disciplines that follow it.
//!
//! Work is counted in integers so fine that a picosecond at any rate is a whole number of them, and what a
//! division leaves over is carried. So no work is gained or lost, however long a run lasts. A day at 400G is 2¹¹⁵.

mod audit;
mod backlogs;
mod msfq;
mod stamps;
mod wfq;

pub use audit::{Audit, Deviation};
pub(crate) use msfq::{Msf2q, Msfq};
pub(crate) use wfq::Wfq;

use crate::quanta::UNIT_WEIGHT;
use crate::{Time, Transmission};
use primitives::Rate;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;

/// Virtual times closer than this are equal but for rounding. It is 4·10⁻⁹ bit at a weight of 1.
const SLACK: u128 = 1 << 12;

/// The work of `bytes`.
pub(crate) fn work_of(bytes: u64) -> u128 {
    u128::from(bytes) * u128::from(8_000_000_000_000 * UNIT_WEIGHT)
}

/// The work that `rate` does in `span`.
pub(crate) fn work_in(span: Time, rate: Rate) -> u128 {
    (u128::from(span.ps()) * u128::from(rate.bps())).saturating_mul(UNIT_WEIGHT.into())
}

fn total_rate(channels: &[Rate]) -> Rate {
    Rate::from_bps(channels.iter().map(|rate| rate.bps()).sum())
}

/// A flow's *spell*: the work that has arrived since the fluid server last found it idle.
#[derive(Clone, Copy, Debug, bytemuck::Zeroable)]
struct Spell {
    /// The virtual time at which it began.
    origin: u128,
    work: u128,
    /// Zero once it is over.
    weight: u64,
}

/// A fluid server, which serves all backlogged flows at once in proportion to their weights. Its virtual time is the
/// work that it has done per unit of weight. It costs O(log n) for each packet, amortised.
#[derive(Debug)]
struct Gps {
    rate: Rate,
    clock: Time,
    virtual_time: u128,
    /// Work done that is too little to move the virtual time.
    remainder: u128,
    /// Work that it must spend on the frames' overhead before it serves flows again.
    pause: u128,
    backlogged_weight: u64,
    /// Each backlogged flow, with a virtual time at or before the end of its spell.
    ends: BinaryHeap<Reverse<(u128, u32)>>,
    spells: Vec<Spell>,
}

impl Gps {
    fn new(flows: usize, rate: Rate) -> Self {
        Self {
            rate,
            clock: Time::ZERO,
            virtual_time: 0,
            remainder: 0,
            pause: 0,
            backlogged_weight: 0,
            ends: BinaryHeap::new(),
            spells: bytemuck::zeroed_vec(flows),
        }
    }

    fn advance(&mut self, now: Time) {
        if now > self.clock {
            let work = work_in(now - std::mem::replace(&mut self.clock, now), self.rate);
            let paused = self.pause.min(work);
            self.pause -= paused;
            self.serve(work - paused);
        }
    }

    fn serve(&mut self, work: u128) {
        let mut budget = work.saturating_add(std::mem::take(&mut self.remainder));
        while let Some(mut next) = self.ends.peek_mut() {
            let (Reverse((bound, flow)), total) = (*next, u128::from(self.backlogged_weight));
            let mut needed = (bound - self.virtual_time).saturating_mul(total);
            let spell = &mut self.spells[flow as usize];
            if needed <= budget {
                let end = spell.origin + spell.work / u128::from(spell.weight);
                if end > bound {
                    next.0.0 = end;
                    continue;
                }
                needed += spell.work - (end - spell.origin) * u128::from(spell.weight);
            }
            if needed > budget {
                let progress = budget / total;
                self.virtual_time += progress;
                self.remainder = budget - progress * total;
                return;
            }
            budget -= needed;
            self.virtual_time = bound;
            self.backlogged_weight -= std::mem::take(&mut spell.weight);
            PeekMut::pop(next);
        }
    }

    /// Serves at once all that it would before the virtual time `target`.
    fn skip_to(&mut self, target: u128) {
        while let Some(&Reverse((bound, _))) = self.ends.peek().filter(|_| self.virtual_time < target) {
            let distance = (bound.min(target) - self.virtual_time).max(1);
            self.serve(distance.saturating_mul(self.backlogged_weight.into()));
        }
    }

    /// `work` of `flow` arrives now. Returns its spell as it was before.
    fn arrive(&mut self, flow: usize, weight: u64, work: u128) -> Spell {
        let spell = &mut self.spells[flow];
        if spell.weight == 0 {
            *spell = Spell { origin: self.virtual_time, work: 0, weight };
            self.backlogged_weight += weight;
            self.ends.push(Reverse((spell.origin + work / u128::from(weight), flow as u32)));
        }
        std::mem::replace(spell, Spell { work: spell.work + work, ..*spell })
    }

    /// Flows share frame bytes, so the server stands still for as long as the real line spends on anything else.
    fn allow_for_overhead(&mut self, packet: &Transmission, channel: Rate) {
        self.pause += work_in(packet.departure - packet.start, channel).saturating_sub(work_of(packet.cost));
    }

    /// The work of `flow` that it has yet to do.
    fn backlog(&self, flow: usize) -> u128 {
        let Spell { origin, work, weight } = self.spells[flow];
        if weight == 0 { 0 } else { work - (self.virtual_time - origin) * u128::from(weight) }
    }

    /// When it will have done `work` for flows; never now.
    fn time_after(&self, work: u128) -> Time {
        let ps = work.saturating_add(self.pause).div_ceil(work_in(Time::TICK, self.rate));
        self.clock + Time::from_ps(ps.try_into().unwrap_or(u64::MAX).max(1))
    }

    /// The virtual time reaches `target` at or after this, and no flow empties before it, unless more arrives.
    fn next_change(&self, target: u128) -> Time {
        self.ends.peek().map_or(Time::NEVER, |&Reverse((bound, _))| {
            let distance = bound.min(target).saturating_sub(self.virtual_time);
            self.time_after(
                distance.saturating_mul(self.backlogged_weight.into()).saturating_sub(self.remainder),
            )
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_day_at_400g_loses_no_work() {
        const SECOND: u64 = 50_000_000_000;
        let mut gps = Gps::new(3, Rate::from_gbps(400));
        let weights = [UNIT_WEIGHT, 17 * UNIT_WEIGHT + 1, 1_000_000 * UNIT_WEIGHT];
        gps.arrive(0, weights[0], work_of(SECOND));
        // Flow 0 keeps the server busy, while the others come and go.
        for second in 1..=86_400 {
            for (flow, bytes) in [SECOND - 1_000_010 - second, 7 + second, 1_000_003].into_iter().enumerate()
            {
                gps.arrive(flow, weights[flow], work_of(bytes));
            }
            gps.advance(Time::from_ns(second * 1_000_000_000));
        }
        assert_eq!((gps.backlog(1), gps.backlog(2)), (0, 0));
        assert_eq!(gps.backlog(0) - gps.remainder, work_of(SECOND));
    }
}
