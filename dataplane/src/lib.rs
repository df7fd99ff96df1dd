//! DPDK ports as the sources and sinks of the fabric.
//!
//! [`Dpdk::open`] starts the devices, and [`Testbed::attach`] gives each shard of the fabric a [`Receiver`], which
//! stamps and forwards frames, and a [`Transmitter`], which sends them at their modelled start. A frame stays in
//! its mbuf all the way; the model carries the mbuf's address as the packet's token.
//!
//! Every decision is made above [`Driver`] and [`Devices`], which are one DPDK call each. So the tests can put a
//! strict fake NIC in DPDK's place.
//!
//! Internal to Tandem: programs use the `tandem` library.

mod arguments;
mod config;
mod devices;
mod dpdk;
mod driver;
mod error;
mod plan;
mod probe;
mod receive;
mod sampler;
mod setup;
mod testbed;
#[cfg(test)]
mod tests;
mod transmit;

pub use config::{Attachment, Config};
pub use devices::{Clock, Devices};
pub use dpdk::{Eal, Ports, Tsc};
pub use dpdk_sys::PortCounters;
pub use driver::Driver;
pub use error::Error;
pub use plan::{Needs, needs};
pub use receive::{Generated, Input, Lag, Received, Receiver};
pub use testbed::{Closed, Device, Testbed, Warning};
pub use transmit::{Observer, Output, Transmitted, Transmitter, WireLoad};

/// The devices of a run, on DPDK itself.
pub type Dpdk = Testbed<Eal>;

/// Fails, saying what to install, if this build has no DPDK.
pub fn require_dpdk() -> Result<(), Error> {
    if dpdk_sys::AVAILABLE { Ok(()) } else { Err(Error::NoDpdk) }
}
