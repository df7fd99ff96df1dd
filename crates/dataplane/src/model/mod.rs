//! The two ends of a shard of the model in a live run. They see records, and never an mbuf.

mod handover;
mod sink;
mod source;

pub use sink::LiveSink;
pub use source::{Generated, LiveSource};
