//! Fabrics with feedback between their switches, run switch by switch: `buffered` ones, and graphs that are no tree.
//!
//! An [`Engine`] has some of the switches. It takes granted frames, and gives releases, landings and losses. The
//! events of one instant go in the order of their kinds and then of their links, so no result depends on how time
//! or the switches are cut up.
//!
//! Internal to Tandem: programs use the `tandem` library.

mod agenda;
mod config;
mod crossbar;
mod engine;
mod failures;
mod handover;
mod links;
mod outputs;
mod router;
mod traffic;

pub use config::{Buffers, CREDIT_BYTES, Config, has_instant_hop};
pub use engine::Engine;
pub use failures::{CableFailures, FailuresByCable};
pub use handover::Handover;
pub use links::LinkUse;
pub use traffic::News;
