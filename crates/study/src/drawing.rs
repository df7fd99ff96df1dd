//! A graph as SVG and as DOT.

use crate::chart::escape;
use std::f64::consts::TAU;
use std::fmt::{self, Display, Formatter};
use topologies::{Cable, Graph, LinkId, Node};

const MARGIN: f64 = 30.0;
const ROW: f64 = 120.0;
const PORT_PITCH: f64 = 16.0;
const LETTER: f64 = 6.5;

/// How a link is drawn.
#[derive(Clone, Debug)]
pub struct Stroke {
    /// A CSS colour.
    pub colour: String,
    /// Added to the link's name in its tooltip.
    pub note: String,
}

type Point = (f64, f64);

/// Where the nodes are.
struct Layout {
    size: Point,
    ports: Vec<Point>,
    switches: Vec<Point>,
}

impl Layout {
    fn new(graph: &Graph) -> Self {
        let mut rows: Vec<Vec<Node>> = Vec::new();
        for node in graph.nodes() {
            let level = graph.level(node) as usize;
            rows.resize(rows.len().max(level + 1), Vec::new());
            rows[level].push(node);
        }
        rows[0].sort_by_key(|&node| if let Node::Port(port) = node { graph.edge(port) } else { 0 });
        let longest_name = graph.switches().iter().map(|switch| box_width(&switch.name)).fold(0.0, f64::max);
        let pitch = |level| if level == 0 { PORT_PITCH } else { longest_name + 8.0 };
        let width =
            rows.iter().enumerate().map(|(level, row)| row.len() as f64 * pitch(level)).fold(240.0, f64::max);
        // Links within a level would lie on top of each other in a row.
        let is_ring = graph.stages().iter().any(|stage| stage.levels[0] == stage.levels[1]);
        let (depth, inner) = ((rows.len() - 1) as f64, (width / TAU).max(60.0));
        let outer = inner + depth * ROW / 2.0;
        let size = if is_ring { (2.0 * outer, 2.0 * outer) } else { (width, depth * ROW) };
        let (ports, switches) = (vec![(0.0, 0.0); graph.ports()], vec![(0.0, 0.0); graph.switches().len()]);
        let mut layout = Self { size: (size.0 + 2.0 * MARGIN, size.1 + 2.0 * MARGIN), ports, switches };
        for (level, row) in rows.iter().enumerate() {
            for (index, &node) in row.iter().enumerate() {
                let along = (index as f64 + 0.5) / row.len() as f64;
                let (radius, (sin, cos)) = (outer - level as f64 * ROW / 2.0, (along * TAU).sin_cos());
                let (x, y) = match is_ring {
                    true => (outer + radius * sin, outer - radius * cos),
                    false => (along * width, (depth - level as f64) * ROW),
                };
                match node {
                    Node::Port(port) => layout.ports[usize::from(port)] = (x + MARGIN, y + MARGIN),
                    Node::Switch(switch) => layout.switches[switch as usize] = (x + MARGIN, y + MARGIN),
                }
            }
        }
        layout
    }

    fn of(&self, node: Node) -> Point {
        match node {
            Node::Port(port) => self.ports[usize::from(port)],
            Node::Switch(switch) => self.switches[switch as usize],
        }
    }
}

fn box_width(name: &str) -> f64 {
    name.chars().count() as f64 * LETTER + 10.0
}

/// Prints as its function writes.
struct Written<F>(F);

impl<F: Fn(&mut Formatter) -> fmt::Result> Display for Written<F> {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        self.0(out)
    }
}

/// An `<svg>` element, with each direction of a cable drawn as `stroke` says.
pub fn svg(graph: &Graph, stroke: impl Fn(LinkId) -> Stroke) -> String {
    let layout = Layout::new(graph);
    let (width, height) = layout.size;
    let picture = |out: &mut Formatter| {
        writeln!(
            out,
            r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width:.0} {height:.0}" role="img" font-family="sans-serif" text-anchor="middle">"#
        )?;
        draw_links(graph, out, &layout, &stroke)?;
        draw_nodes(graph, out, &layout)?;
        writeln!(out, "</svg>")
    };
    Written(picture).to_string()
}

fn draw_links(
    graph: &Graph,
    out: &mut Formatter,
    layout: &Layout,
    stroke: impl Fn(LinkId) -> Stroke,
) -> fmt::Result {
    let mut drawn = std::collections::BTreeMap::new();
    for (id, link) in (0..).zip(graph.links()) {
        let ((x1, y1), (x2, y2)) = (layout.of(link.from), layout.of(link.to));
        // Each link keeps to its own side, and the next of a bundle lies further out.
        let aside = *drawn.entry((link.from, link.to)).and_modify(|aside| *aside += 2.0).or_insert(1.0);
        let scale = aside / (x2 - x1).hypot(y2 - y1).max(1.0);
        let (dx, dy) = ((y1 - y2) * scale, (x2 - x1) * scale);
        let Stroke { colour, note } = stroke(id);
        let title = format!("{} to {} {note}", graph.name(link.from), graph.name(link.to));
        writeln!(
            out,
            r#"<path d="M{:.1} {:.1}L{:.1} {:.1}" stroke="{}" stroke-width="1.3"><title>{}</title></path>"#,
            x1 + dx,
            y1 + dy,
            x2 + dx,
            y2 + dy,
            escape(&colour),
            escape(title.trim_end())
        )?;
    }
    Ok(())
}

fn draw_nodes(graph: &Graph, out: &mut Formatter, layout: &Layout) -> fmt::Result {
    const PAINT: &str = r##"fill="#f4f6f8" stroke="#44505c""##;
    for (port, (x, y)) in layout.ports.iter().enumerate() {
        write!(out, r#"<circle cx="{x:.1}" cy="{y:.1}" r="7" {PAINT}/>"#)?;
        writeln!(out, r#"<text x="{x:.1}" y="{:.1}" font-size="7">{port}</text>"#, y + 2.5)?;
    }
    for (switch, (x, y)) in graph.switches().iter().zip(&layout.switches) {
        let width = box_width(&switch.name);
        let (left, top) = (x - width / 2.0, y - 10.0);
        write!(out, r#"<rect x="{left:.1}" y="{top:.1}" width="{width:.1}" height="20" rx="3" {PAINT}/>"#)?;
        writeln!(
            out,
            r#"<text x="{x:.1}" y="{:.1}" font-size="11">{}</text>"#,
            y + 4.0,
            escape(&switch.name)
        )?;
    }
    Ok(())
}

/// A Graphviz graph with an edge for each cable, which has the tooltip that `note` gives it.
pub fn dot(graph: &Graph, note: impl Fn(&Cable) -> String) -> String {
    let quoted = |text: String| format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""));
    let text = |out: &mut Formatter| {
        writeln!(out, "graph fabric {{\n  rankdir=BT;")?;
        for node in graph.nodes() {
            let shape = if matches!(node, Node::Port(_)) { "ellipse" } else { "box" };
            writeln!(out, "  {} [shape={shape}];", quoted(graph.name(node)))?;
        }
        for cable in graph.cables() {
            let [a, b] = cable.ends.map(|end| quoted(graph.name(end)));
            writeln!(out, "  {a} -- {b} [tooltip={}];", quoted(note(cable)))?;
        }
        writeln!(out, "}}")
    };
    Written(text).to_string()
}
