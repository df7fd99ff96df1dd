//! Live runs: real frames between DPDK ports, on pinned cores.
//!
//! ```no_run
//! let running = tandem::live::Emulation::load(None, &[])?.start()?;
//! while let Some(second) = running.next_second().filter(|second| second.elapsed_s < 3) {
//!     println!("{} Mpps", second.figures.mpps);
//! }
//! println!("{}", running.stop()?);
//! # Ok::<(), tandem::Error>(())
//! ```

pub(crate) mod devices;
pub(crate) mod diagnosis;
mod emulation;
mod generated;
mod host;
mod meter;
mod monitor;
mod run;
mod taps;
mod verdict;
pub(crate) mod view;
mod workers;

pub use emulation::{Emulation, Running, Second};
pub(crate) use run::{Prepared, Records, Tell, Watcher};
pub(crate) use workers::Workers;
