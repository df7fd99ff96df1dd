//! Any graph of `fifo` or `buffered` switches, with failures, one event at a time.
//!
//! The [`Engine`] takes granted frames, and gives releases, landings and losses. The events of one instant go in
//! the order of their kinds and then of their links or switches, so no result depends on how time is cut up.
//!
//! Internal to Tandem: programs use the `tandem` library.

mod calendar;
mod config;
mod crossbar;
mod engine;
mod links;
mod outputs;
mod router;
mod traffic;

pub use config::{Buffers, CREDIT_BYTES, Config};
pub use engine::Engine;
pub use links::LinkUse;
pub use traffic::News;
