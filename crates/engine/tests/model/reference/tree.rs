//! A walk through a fat tree, wired as in Petrini and Vanneschi, "k-ary n-trees: High Performance Networks
//! for Massively Parallel Architectures": switches of neighbouring levels are joined if their words differ
//! in that level's digit alone.

use primitives::Port;
use topologies::Tree;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Node {
    Port(Port),
    /// Its word is the subtree that it is in, and the parents chosen on the way to it.
    Switch {
        level: usize,
        subtree: usize,
        parents: usize,
    },
}

/// From one node to the next, by a cable of their bundle.
pub(super) type Link = (Node, Node, usize);

/// A switch's inputs in their order: from below before from above, and a bundle's first cables first from above.
pub(super) fn input_rank((from, to, cable): Link) -> (bool, usize, Node) {
    match (from, to) {
        (Node::Switch { level, subtree, .. }, Node::Switch { level: next, .. }) if level < next => {
            (false, subtree << 16 | cable, from)
        }
        _ => (matches!(from, Node::Switch { .. }), cable, from),
    }
}

pub(super) fn route(tree: &Tree, from: Port, to: Port, mut entropy: usize) -> Vec<Link> {
    let (mut source, mut goal) = (usize::from(from), usize::from(to));
    let (mut near, mut far) = (Node::Port(from), Node::Port(to));
    let (mut up, mut down, mut parents, mut place) = (Vec::new(), Vec::new(), 0, 1);
    for (level, shape) in tree.levels().iter().enumerate() {
        parents += entropy % shape.parents * place;
        place *= shape.parents;
        let cable = entropy / shape.parents % shape.bundle;
        entropy /= shape.parents * shape.bundle;
        (source, goal) = (source / shape.children, goal / shape.children);
        let [over_near, over_far] = [source, goal].map(|subtree| Node::Switch { level, subtree, parents });
        up.push((near, over_near, cable));
        down.insert(0, (over_far, far, cable));
        (near, far) = (over_near, over_far);
        if near == far {
            break;
        }
    }
    [up, down].concat()
}
