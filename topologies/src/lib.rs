//! The shapes that a fabric can have, and the routes through them.
//!
//! Internal to Tandem: programs use the `tandem` library.

mod spray;
mod tree;

pub use spray::Spray;
pub use tree::{Tier, Tree};
