//! `[topology]`.

mod check;

use super::{Settings, failure};
use crate::input::topology::{LONGEST_DELAY, Shape, TopologyFile};
use crate::input::{Error, Lines};
use crate::values::{BitRate, Bytes, Span};
use fabric::{FifoTree, Interior};
use primitives::{Rate, Time};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};
use topologies::{Failures, Graph, Latencies, Paths, Physics, Routes, Tree};

pub(super) const MOST_QUEUES: usize = 65_536;
pub(super) const DELAYS: RangeInclusive<Span> = Span::ns(0)..=Span(LONGEST_DELAY);

/// The shape of the fabric, and its links.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Topology {
    /// The family of the fabric.
    kind: Kind,
    /// Ports per switch, an even number. A BMIN has (radix/2)^stages ports.
    radix: u32,
    /// Stages of switches.
    stages: u32,
    /// The edge switches of a Clos.
    leaves: u32,
    /// The switches that join them.
    spines: u32,
    /// Ports on each leaf.
    ports_per_leaf: u32,
    /// Cables between each leaf and each spine.
    bundle: u32,
    /// The ports of a crossbar.
    ports: u32,
    /// A topology file: Tandem's own, htsim's .topo or BookSim's anynet.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) path: Option<PathBuf>,
    /// The unit of an anynet's latencies.
    cycle: Span,
    /// The line rate of every port.
    pub(super) port_rate: BitRate,
    /// The rate of every link inside the fabric, divided by the port rate.
    speedup: f64,
    /// Preamble and gap per frame, on every link.
    pub(super) overhead: Bytes,
    /// The propagation delay of every link.
    pub(super) link_delay: Span,
    /// How a frame's path is chosen.
    routing: Routing,
    /// Which paths a frame may take through a file's graph.
    paths: PathRule,
    /// How long the routes take to learn of a failure, or of its end.
    reroute_delay: Span,
    #[serde(skip)]
    file: Option<Arc<TopologyFile>>,
    #[serde(skip)]
    built: Built,
}

/// What is worked out when it is first needed, from keys that have been checked.
#[derive(Clone, Debug, Default)]
struct Built {
    graph: OnceLock<Arc<Graph>>,
    routes: OnceLock<Arc<Routes>>,
    latencies: OnceLock<Arc<Latencies>>,
    fifo_tree: OnceLock<Option<FifoTree>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Kind {
    /// A bidirectional multistage network.
    Bmin,
    /// Leaves and spines.
    Clos,
    /// One switch.
    Crossbar,
    /// The switches and links that a file lists.
    File,
    /// One egress port alone, behind numbered queues, with no fabric, credits or delays.
    Link,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Routing {
    /// Frames are spread over all paths.
    Spray,
    /// Each flow keeps to one path, by its hash.
    Ecmp,
    /// The egress port's number picks the path.
    Dmodk,
    /// Each switch takes the link with the shortest queue.
    Adaptive,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum PathRule {
    /// All that have the fewest links.
    Shortest,
    /// The shortest that cannot deadlock: never toward the switch of port 0 after going away from it.
    UpDown,
}

impl Default for Topology {
    fn default() -> Self {
        Self {
            kind: Kind::Bmin,
            radix: 8,
            stages: 3,
            leaves: 8,
            spines: 8,
            ports_per_leaf: 8,
            bundle: 1,
            ports: 64,
            path: None,
            cycle: Span::ns(1),
            port_rate: BitRate(Rate::from_gbps(100)),
            speedup: 1.5,
            overhead: Bytes(20),
            link_delay: Span::ns(10),
            routing: Routing::Spray,
            paths: PathRule::Shortest,
            reroute_delay: Span::ns(10_000),
            file: None,
            built: Built::default(),
        }
    }
}

impl Topology {
    pub(crate) fn is_link(&self) -> bool {
        self.kind == Kind::Link
    }

    /// How many ports the fabric has; `None` for a link.
    pub(super) fn ports(&self) -> Option<usize> {
        match self.kind {
            Kind::Bmin => Some((self.radix as usize / 2).saturating_pow(self.stages)),
            Kind::Clos => Some(self.leaves as usize * self.ports_per_leaf as usize),
            Kind::Crossbar => Some(self.ports as usize),
            Kind::File => Some(self.file.as_ref().map_or(1, |file| match &file.shape {
                Shape::Tree(tree, _) => tree.ports(),
                Shape::Graph(graph) => graph.ports(),
            })),
            Kind::Link => None,
        }
    }

    fn link_rate(&self) -> BitRate {
        BitRate(self.port_rate.0.scaled(self.speedup))
    }

    fn physics(&self, switch_delay: Time) -> Physics {
        Physics { link_rate: self.link_rate().0, link_delay: self.link_delay.0, switch_delay }
    }

    /// Reads the file, if there is one. An htsim tree gives the port rate, unless the user has.
    pub(crate) fn read_file(&mut self, switch_delay: Time, has_port_rate: bool) -> Result<(), Error> {
        let path =
            self.path.as_ref().filter(|path| self.kind == Kind::File && path.exists() && !path.is_dir());
        let Some(path) = path else { return Ok(()) };
        let file = TopologyFile::read(Lines::open(path)?, self.physics(switch_delay), self.cycle.0)?;
        if let (Shape::Tree(_, physics), false) = (&file.shape, has_port_rate) {
            self.port_rate = BitRate(physics[0].link_rate);
        }
        self.file = Some(Arc::new(file));
        Ok(())
    }

    /// It must not be a link.
    fn shape(&self, settings: &Settings) -> Shape {
        let count = |count: u32| count as usize;
        let tree = match (self.kind, &self.file) {
            (Kind::Bmin, _) => Tree::bmin(count(self.radix), count(self.stages)),
            (Kind::Clos, _) => Tree::clos(
                count(self.leaves),
                count(self.spines),
                count(self.ports_per_leaf),
                count(self.bundle),
            ),
            (_, Some(file)) => return file.shape.clone(),
            _ => Tree::crossbar(count(self.ports)),
        };
        let physics = vec![self.physics(settings.switch.delay.0); tree.levels().len()];
        Shape::Tree(tree, physics)
    }

    pub(super) fn graph(&self, settings: &Settings) -> &Arc<Graph> {
        self.built.graph.get_or_init(|| match self.shape(settings) {
            Shape::Tree(tree, physics) => Arc::new(tree.graph(|level| physics[level])),
            Shape::Graph(graph) => Arc::new(graph),
        })
    }

    fn routes(&self, settings: &Settings) -> &Arc<Routes> {
        self.built.routes.get_or_init(|| {
            let paths = if self.paths == PathRule::UpDown { Paths::UpDown } else { Paths::Shortest };
            Arc::new(Routes::new(self.graph(settings).clone(), paths, self.failures(settings)))
        })
    }

    fn failures(&self, settings: &Settings) -> Failures {
        // A healthy tree is spared the unfolding into a graph.
        let list = if settings.failure.is_empty() {
            Vec::new()
        } else {
            failure::model(settings, self.graph(settings))
        };
        Failures { list, reroute_delay: self.reroute_delay.0 }
    }

    /// The fabric, if it runs stage by stage.
    fn fifo_tree(&self, settings: &Settings) -> Option<&FifoTree> {
        let build = || match self.shape(settings) {
            Shape::Tree(tree, physics) if !settings.switch.is_buffered() => {
                Some(FifoTree { tree: Arc::new(tree), physics, failures: self.failures(settings) })
            }
            _ => None,
        };
        self.built.fifo_tree.get_or_init(build).as_ref()
    }

    pub(super) fn model(&self, settings: &Settings) -> engine::Topology {
        if self.is_link() {
            return engine::Topology::Link { queues: settings.ingresses() };
        }
        let general = || {
            let routes = self.routes(settings).clone();
            let latencies = self.built.latencies.get_or_init(|| Arc::new(Latencies::new(&routes))).clone();
            Interior::Switches(fabric::Mesh { routes, latencies, buffers: settings.switch.buffers(settings) })
        };
        engine::Topology::Network(fabric::Network {
            interior: self.fifo_tree(settings).cloned().map_or_else(general, Interior::Stages),
            routing: match self.routing {
                Routing::Spray => topologies::Routing::Spray,
                Routing::Ecmp => topologies::Routing::Ecmp,
                Routing::Dmodk => topologies::Routing::Dmodk,
                Routing::Adaptive => topologies::Routing::Adaptive,
            },
            credit: settings.credit.model(settings),
            seed: settings.seed,
            demand: settings.demand(),
        })
    }
}
