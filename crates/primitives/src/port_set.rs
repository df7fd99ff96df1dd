//! Sets of ports.

use crate::Port;
use std::sync::Arc;

/// Ports in rising order, each once. Cheap to clone.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct PortSet(Arc<[Port]>);

impl PortSet {
    /// Ports 0 to `count` − 1.
    pub fn all(count: usize) -> Self {
        (0..=Port::MAX).take(count).collect()
    }

    /// The ports, in rising order.
    #[inline]
    pub fn as_slice(&self) -> &[Port] {
        &self.0
    }

    /// Whether `port` is in the set.
    pub fn contains(&self, port: Port) -> bool {
        self.0.binary_search(&port).is_ok()
    }
}

impl FromIterator<Port> for PortSet {
    fn from_iter<I: IntoIterator<Item = Port>>(ports: I) -> Self {
        let mut ports: Vec<Port> = ports.into_iter().collect();
        ports.sort_unstable();
        ports.dedup();
        Self(ports.into())
    }
}
