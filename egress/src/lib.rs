//! The egress side of the fabric.
//!
//! An [`Egress`] queues requests, grants them against its buffer credits, puts the frames that land back in
//! order, and hands them to the port's [`Line`]. What leaves goes to a [`Sink`].
//!
//! Internal to Tandem: programs use the `tandem` library.

mod channels;
mod credits;
mod flow_queues;
mod lane;
mod ledger;
mod line;
mod lines;
mod lookahead;
mod ports;
mod reassembly;
mod sink;
mod unpack;

pub use credits::{CreditConfig, CreditLevel, Messages};
pub use line::{Line, LineConfig, LineCounts, LineOptions};
pub use ports::{Config, Egress};
pub use reassembly::{Reassembly, SplitCounts};
pub use sink::{Outcomes, Sink};
pub use unpack::Unpacker;
