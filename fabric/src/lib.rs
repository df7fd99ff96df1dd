//! The switches and links, and the workers that join ingress, fabric and egress into one model.
//!
//! The model reads no clock and does no I/O. It moves in *windows*: each stage handles a stretch of time in one
//! tight loop, and hands a [`Batch`] on with the time up to which it is complete. A window ends where feedback could
//! change something, so it is a control round trip at the least, and far longer while credits and room are plentiful.
//! The ports are split into [`Shards`], each with an [`IngressWorker`], a [`FabricWorker`] and an
//! [`EgressWorker`]. One window, in order:
//!
//! 1. [`IngressWorker::admit`] takes the releases and the arrivals, and sends requests.
//! 2. [`EgressWorker::grant`] takes the requests, and sends grants.
//! 3. [`FabricWorker::inject`] puts the granted frames on their first link, and releases their ingress buffer.
//! 4. [`FabricWorker::forward`] moves frames over each further stage of links.
//! 5. [`EgressWorker::deliver`] takes the frames, and reports their departures.
//!
//! In a fabric that is no [`FifoTree`], switches wait for each other. Each shard then has a [`MeshWorker`], which does
//! steps 3 and 4 in rounds.
//!
//! A lone link has no such delay to work with; [`run_link`] steps through it event by event.
//!
//! Internal to Tandem: programs use the `tandem` library.

mod adaptive;
mod batch;
mod config;
mod contention;
mod counters;
mod egress_worker;
mod fabric_worker;
mod hazards;
mod held;
mod ingress_worker;
mod link;
mod mesh_worker;
mod network;
mod shards;
mod stage;
mod timing;
mod unloaded;
mod window;

pub use batch::{Admissions, Batch};
pub use config::{Config, Topology};
pub use counters::Counters;
pub use egress_worker::EgressWorker;
pub use fabric_worker::FabricWorker;
pub use ingress_worker::IngressWorker;
pub use link::run_link;
pub use mesh_worker::MeshWorker;
pub use network::{Demand, FifoTree, Interior, Mesh, Network};
pub use shards::Shards;
pub use stage::Flight;
pub use switches::{Buffers, Handover, LinkUse};
