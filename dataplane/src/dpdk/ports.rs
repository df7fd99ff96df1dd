//! Bursts on DPDK ports.

use super::Dpdk;
use crate::devices::{BURST, Burst, Devices, HEADER};
use dpdk_sys as sys;
use std::marker::PhantomData;
use std::ptr;

/// A handle on the ports of an open [`Dpdk`].
#[derive(Debug)]
pub struct Ports<'a> {
    ids: Box<[u16]>,
    pool: *mut sys::Pool,
    open: PhantomData<&'a Dpdk>,
}

// SAFETY: the pool is thread-safe, and `Dpdk::attach` gives each queue to a single receiver or transmitter.
unsafe impl Send for Ports<'_> {}

impl<'a> Ports<'a> {
    pub(super) fn new(dpdk: &'a Dpdk) -> Self {
        Self { ids: dpdk.ids.as_slice().into(), pool: dpdk.pool, open: PhantomData }
    }
}

// The borrow keeps the ports started and the pool alive. Tokens come from `receive`, and the model hands each
// back exactly once.
impl Devices for Ports<'_> {
    #[inline]
    fn receive(&mut self, device: usize, burst: &mut Burst, with_addresses: bool) {
        let (tokens, lengths) = (burst.tokens.as_mut_ptr(), burst.lengths.as_mut_ptr());
        // SAFETY: each array has room for a burst.
        let receive = |headers| unsafe {
            usize::from(sys::tandem_receive(self.ids[device], tokens, lengths, headers, BURST as u16))
        };
        if !with_addresses {
            burst.count = receive(ptr::null_mut());
            return;
        }
        let mut headers = [ptr::null(); BURST];
        burst.count = receive(headers.as_mut_ptr());
        for (index, header) in headers[..burst.count].iter().enumerate() {
            if (HEADER as u32..sys::SEGMENTED).contains(&burst.lengths[index]) {
                // SAFETY: the frame is ours, in one piece, and longer than its addresses.
                burst.addresses[index] = unsafe { header.cast::<[u8; 12]>().read() };
            }
        }
    }

    #[inline]
    fn transmit(&mut self, device: usize, tokens: &mut [u64]) -> usize {
        // SAFETY: the tokens are live mbufs.
        unsafe { sys::tandem_transmit(self.ids[device], tokens.as_mut_ptr(), tokens.len() as u16) }.into()
    }

    #[inline]
    fn free(&mut self, tokens: &mut [u64]) {
        // SAFETY: the tokens are live mbufs.
        unsafe { sys::tandem_mbufs_free(tokens.as_mut_ptr(), tokens.len() as u32) }
    }

    #[inline]
    fn share(&mut self, token: u64, more: usize) {
        // SAFETY: the token is a live mbuf, and DPDK has far fewer ports than the count can hold.
        unsafe { sys::tandem_mbuf_share(token, more as i16) }
    }

    #[inline]
    fn out_of_buffers(&mut self) -> bool {
        // SAFETY: the pool is alive.
        unsafe { sys::tandem_pool_is_dry(self.pool, BURST as u32) }
    }
}
