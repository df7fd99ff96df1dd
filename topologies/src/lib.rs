//! The shapes that a fabric can have, and the routes through them.
//!
//! A [`Graph`] lists any switches and links, and [`Routes`] finds the ways through it. A [`Tree`] is a fat tree
//! whose routes are arithmetic, with [`TreeRoutes`] for the times when cables are down; it unfolds into a graph.
//!
//! Internal to Tandem: programs use the `tandem` library.

mod bisection;
mod deadlock;
mod failures;
mod graph;
mod latencies;
mod routes;
mod routing;
mod tree;
mod tree_routes;

pub use failures::{Failure, Failures};
pub use graph::{Cable, Graph, Link, LinkId, Node, Stage, Switch};
pub use latencies::Latencies;
pub use routes::{Paths, Routes, Table};
pub use routing::{Routing, Spray};
pub use tree::{Level, Physics, Tier, Tree};
pub use tree_routes::{Epoch, Hop, TreeRoutes};
