//! Fetching ahead, for fabrics whose flows are too many for the cache.

use super::lane::Lane;
use ingress::voq::Pending;
use primitives::{Slot, prefetch};

/// How many items lie between one step and the next. Further ahead, the TLB would forget the first.
const DISTANCE: usize = 16;

/// Runs ahead of a loop over slots in three steps, each of which needs what the step before has fetched.
#[derive(Default)]
pub struct Lookahead {
    position: usize,
}

impl Lookahead {
    /// The loop has `left` of `items` to go. It will apply refunds if `refunding`.
    #[inline(never)]
    pub(crate) fn advance<T>(
        &mut self,
        (items, left): (&[T], usize),
        slot: impl Fn(&T) -> Slot,
        lanes: &mut [Lane],
        store: &[Pending],
        refunding: bool,
    ) {
        let record = |index: usize| items.get(index).map(|item| &store[slot(item) as usize]);
        while self.position < items.len() - left + 3 * DISTANCE {
            record(self.position).into_iter().for_each(prefetch);
            // At the start the index wraps to one that is out of range, which skips the step.
            if let Some(pending) = record(self.position.wrapping_sub(DISTANCE)) {
                let (Lane { flows, credits, .. }, from) =
                    (&mut lanes[pending.lane as usize], pending.packet.from);
                flows.prefetch(from.into());
                if let Some(credits) = credits {
                    credits.ledger.prefetch();
                    if refunding {
                        credits.prefetch(from.into());
                    }
                }
            }
            if refunding
                && let Some(pending) = record(self.position.wrapping_sub(2 * DISTANCE))
                && let Some(credits) = &mut lanes[pending.lane as usize].credits
            {
                credits.prefetch_refunded();
            }
            self.position += 1;
        }
    }
}
