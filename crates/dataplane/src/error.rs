//! Why the ports could not be started.

/// A failure to start, with its fix.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// This build has no DPDK.
    #[error(
        "this tandem was built without DPDK, which `run` needs. Install it (on Debian or Ubuntu: sudo apt-get \
         install libdpdk-dev pkg-config) and build again; `tandem sim` works without it"
    )]
    NoDpdk,
    /// EAL would not start, or gave no memory.
    #[error("{problem}; {fix}")]
    Eal {
        /// What went wrong.
        problem: String,
        /// What to do about it.
        fix: String,
    },
    /// One device would not start.
    #[error("{problem}; {fix}")]
    Device {
        /// Its place in [`Config::ports`](crate::Config::ports).
        index: usize,
        /// What went wrong.
        problem: String,
        /// What to do about it.
        fix: String,
    },
    /// No single mbuf can hold a frame of the MTU.
    #[error("a live frame must fit in one mbuf, which holds {most} bytes")]
    Mtu {
        /// The largest MTU that would work.
        most: u32,
    },
}
