//! Traffic generators. Each [`Generator`] runs at every port that it names, with random numbers of its own, so
//! a port's traffic does not depend on what other ports do or on how they are split among workers.
//!
//! Internal to Tandem: programs use the `tandem` library.

mod bursts;
mod frames;
mod generator;
mod pattern;
mod port;
mod sizes;
mod source;
mod stream;

pub use bursts::Periods;
pub use generator::{Arrivals, Generator, Load};
pub use pattern::{Pairing, Pattern};
pub use sizes::{Exponential, Pareto, Sizes};
pub use source::{Setting, Traffic};
