//! The system's DPDK through `shim.c`: opaque pointers, and one call per burst.
//!
//! Where DPDK is absent the crate still builds, with [`AVAILABLE`] false. Results below zero are negated errno
//! values. Unless it says otherwise, a function may be called only between [`tandem_eal_start`] and
//! [`tandem_eal_stop`], with valid pointers, and by one thread at a time for each direction of a port.
#![allow(unsafe_code, clippy::missing_safety_doc)]

use std::ffi::{c_char, c_int};

/// Whether this build has DPDK. If not, every function panics.
pub const AVAILABLE: bool = cfg!(dpdk);

/// Set in a received length if the frame spans several mbufs.
pub const SEGMENTED: u32 = 1 << 31;

/// The address of an `rte_mbuf`. The shim is built for 64-bit targets only.
pub type Mbuf = u64;

/// An `rte_mempool`.
#[repr(C)]
pub struct Pool([u8; 0]);

/// What a device has lost.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct PortCounters {
    /// Frames that found the receive queue full.
    pub missed: u64,
    /// Times that the driver could get no mbuf.
    pub no_mbuf: u64,
    /// Frames received with errors.
    pub rx_errors: u64,
    /// Frames that could not be sent.
    pub tx_errors: u64,
}

macro_rules! shim {
    ($($(#[$doc:meta])* fn $name:ident($($argument:ident: $type:ty),*) $(-> $result:ty)?;)*) => {
        #[cfg(dpdk)]
        unsafe extern "C" {
            $($(#[$doc])* pub fn $name($($argument: $type),*) $(-> $result)?;)*
        }
        $(
            #[cfg(not(dpdk))]
            $(#[$doc])*
            pub unsafe fn $name($(_: $type),*) $(-> $result)? {
                panic!("built without DPDK")
            }
        )*
    };
}

shim! {
    /// Starts EAL, once in a process, and sends standard output to standard error until it stops.
    fn tandem_eal_start(argc: c_int, argv: *mut *mut c_char) -> c_int;
    /// Stops EAL.
    fn tandem_eal_stop();
    /// The CPU that the caller is on. Needs no EAL.
    fn tandem_current_cpu() -> c_int;
    /// The time-stamp counter. Needs no EAL.
    fn tandem_cycles() -> u64;

    /// A pool of `count` mbufs, or null. `dma` says that hardware will use them; `socket` may be −1.
    fn tandem_pool_create(count: u32, cache: u32, frame_room: u16, socket: c_int, dma: bool) -> *mut Pool;
    /// How many mbufs are out of the pool and its caches.
    fn tandem_pool_in_use(pool: *const Pool) -> u32;
    /// Whether this thread could not get `wanted` mbufs.
    fn tandem_pool_is_dry(pool: *mut Pool, wanted: u32) -> bool;
    /// Frees the pool, if it is not null.
    fn tandem_pool_free(pool: *mut Pool);

    /// Adds a device to the running EAL.
    fn tandem_device_probe(arguments: *const c_char) -> c_int;
    /// The port of the device with this name.
    fn tandem_port_find(name: *const c_char) -> c_int;
    /// The port's NUMA node, or −1.
    fn tandem_port_socket(port: u16) -> c_int;
    /// The largest frame that the port can receive.
    fn tandem_port_largest_frame(port: u16) -> u32;
    /// Starts the port with one queue each way, promiscuous and without pause frames.
    fn tandem_port_start(port: u16, pool: *mut Pool, descriptors: u16, mtu: u32) -> c_int;
    /// False if the device says that its link is down.
    fn tandem_port_link_is_up(port: u16) -> bool;
    /// Fills `counters`, if the device has them.
    fn tandem_port_counters(port: u16, counters: *mut PortCounters);
    /// Stops the port if it was `started`, and closes it.
    fn tandem_port_close(port: u16, started: bool);

    /// Receives up to `limit` frames, with their lengths and, unless `headers` is null, where they begin.
    fn tandem_receive(port: u16, mbufs: *mut Mbuf, lengths: *mut u32, headers: *mut *const u8, limit: u16) -> u16;
    /// Offers frames to the port, and says how many it took.
    fn tandem_transmit(port: u16, mbufs: *mut Mbuf, count: u16) -> u16;
    /// Drops one reference to each mbuf.
    fn tandem_mbufs_free(mbufs: *mut Mbuf, count: u32);
    /// Adds references to an mbuf of one segment.
    fn tandem_mbuf_share(mbuf: Mbuf, more: i16);
}
