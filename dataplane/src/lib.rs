//! DPDK ports as the sources and sinks of the fabric.
//!
//! [`Dpdk::open`] starts the devices, and [`Dpdk::attach`] gives each shard of the fabric a [`Receiver`], which
//! stamps and forwards frames, and a [`Transmitter`], which sends them at their modelled start. A frame stays in
//! its mbuf all the way; the model carries the mbuf's address as the packet's token.
//!
//! Internal to Tandem: programs use the `tandem` library.

mod config;
mod devices;
mod dpdk;
mod error;
mod forward;
mod mac_table;
mod receive;
#[cfg(test)]
mod tests;
mod transmit;

pub use config::{Attachment, Config};
pub use devices::{Clock, Devices};
pub use dpdk::{Closed, Dpdk, Needs, PortCounters, Ports, Tsc, needs};
pub use error::Error;
pub use receive::{Received, Receiver};
pub use transmit::{Observer, Transmitted, Transmitter};

/// Fails, saying what to install, if this build has no DPDK.
pub fn require_dpdk() -> Result<(), Error> {
    if dpdk_sys::AVAILABLE { Ok(()) } else { Err(Error::NoDpdk) }
}
