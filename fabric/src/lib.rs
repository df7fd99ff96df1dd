//! The switches and links, and the workers that join ingress, fabric and egress into one model.
//!
//! The model reads no clock and does no I/O. It moves in *windows*: no grant can cause another sooner than a
//! control round trip later, so each stage handles that much time in one tight loop and hands a [`Batch`] on.
//! The ports are split into [`Shards`], each with an [`IngressWorker`], a [`FabricWorker`] and an
//! [`EgressWorker`]. One window, in order:
//!
//! 1. [`FabricWorker::inject`] takes the last window's grants, puts the frames on their first link, and
//!    releases their ingress buffer.
//! 2. [`IngressWorker::admit`] takes the releases and the arrivals, and sends requests.
//! 3. [`FabricWorker::forward`] moves frames over each further stage of links.
//! 4. [`EgressWorker::serve`] takes the frames and the requests, and sends grants.
//!
//! A fabric that is no [`UniformTree`] has one [`MeshWorker`] for all shards, which does steps 1 and 3 at once.
//!
//! A lone link has no such delay to work with; [`run_link`] steps through it event by event.
//!
//! Internal to Tandem: programs use the `tandem` library.

mod batch;
mod config;
mod contention;
mod counters;
mod egress_worker;
mod fabric_worker;
mod ingress_worker;
mod link;
mod mesh_worker;
mod network;
mod shards;
mod stage;
mod timing;
mod unloaded;

pub use batch::{Admissions, Batch};
pub use config::{Config, Topology};
pub use counters::Counters;
pub use egress_worker::EgressWorker;
pub use fabric_worker::FabricWorker;
pub use ingress_worker::IngressWorker;
pub use link::run_link;
pub use mesh_worker::MeshWorker;
pub use network::{Demand, Interior, Mesh, Network, UniformTree};
pub use shards::Shards;
pub use stage::Flight;
pub use switches::{Buffers, LinkUse};
