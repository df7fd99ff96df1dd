//! Each flow's packets from request to landing, in one list.
//!
//! The list is in the order of arrival. Its front part is granted and its back part waits, so it serves as
//! both the queue of requests and the reorder buffer, at O(1) a packet however far frames overtake.

use primitives::{Delivery, Frame, Packet, Request, Slab, Slot, Time};

const END: Slot = 0;

/// What the egress knows of a packet that has not landed in order yet.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Pending {
    packet: Packet,
    /// How long its grant takes, and once it is granted, when the grant arrives.
    grant: Time,
    /// Zero until it has landed.
    landed: Time,
    next: Slot,
}

/// One flow's list. All zeros is an empty one.
#[derive(Clone, Copy, Debug, bytemuck::Zeroable)]
pub(crate) struct FlowQueue {
    head: Slot,
    first_waiting: Slot,
    tail: Slot,
    granted: u32,
}

impl FlowQueue {
    /// Adds a request, and says whether it is the only one waiting.
    #[inline]
    pub(crate) fn push(&mut self, request: &Request, store: &mut Slab<Pending>) -> bool {
        let grant = request.time - request.packet.arrival;
        let slot = store.insert(Pending { packet: request.packet, grant, landed: Time::ZERO, next: END });
        // An empty list has its tail at the unused slot 0, so this store needs no branch.
        store[self.tail].next = slot;
        self.tail = slot;
        self.head = if self.head == END { slot } else { self.head };
        let first = self.first_waiting == END;
        self.first_waiting = if first { slot } else { self.first_waiting };
        first
    }

    /// The size of the first frame that waits for a grant.
    #[inline]
    pub(crate) fn waiting(&self, store: &Slab<Pending>) -> Option<u32> {
        (self.first_waiting != END).then(|| store[self.first_waiting].packet.bytes)
    }

    /// Grants the first waiting frame at `now`.
    #[inline]
    pub(crate) fn grant(&mut self, now: Time, store: &mut Slab<Pending>) -> Frame {
        let slot = self.first_waiting;
        let pending = &mut store[slot];
        pending.grant += now;
        self.first_waiting = pending.next;
        let Packet { from, to, class, bytes, .. } = pending.packet;
        let label = Frame::label(class, self.granted);
        self.granted = self.granted.wrapping_add(1);
        Frame { time: pending.grant, label, to, from, slot, bytes, ..Frame::default() }
    }

    /// Notes that `frame` has landed, and passes on the frames that are now in order.
    #[inline]
    pub(crate) fn land(
        &mut self,
        frame: &Frame,
        store: &mut Slab<Pending>,
        mut ordered: impl FnMut(Delivery),
    ) {
        store[frame.slot].landed = frame.time;
        while store[self.head].landed != Time::ZERO {
            let Pending { packet, grant, landed, next } = store[self.head];
            store.free(self.head);
            self.head = next;
            ordered(Delivery { packet, granted: grant, landed, ordered: frame.time, ..Delivery::default() });
        }
        self.tail = if self.head == END { END } else { self.tail };
    }
}
