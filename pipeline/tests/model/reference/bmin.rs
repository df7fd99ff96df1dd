//! A walk through a k-ary n-tree, wired as in Petrini and Vanneschi, "k-ary n-trees: High Performance Networks
//! for Massively Parallel Architectures": switches of neighbouring levels are joined if their words differ
//! in that level's digit alone.

use primitives::Port;
use topologies::Tree;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Node {
    Port(Port),
    Switch { level: u32, word: usize },
}

/// From one node to the next.
pub(super) type Link = (Node, Node);

pub(super) fn route(tree: &Tree, from: Port, to: Port, path: u16) -> Vec<Link> {
    let arity = tree.ports() / tree.paths();
    let digit = |number: usize, place: u32| number / arity.pow(place) % arity;
    let with_digit = |word: usize, place: u32, value: usize| {
        word - digit(word, place) * arity.pow(place) + value * arity.pow(place)
    };
    let (mut level, mut word, goal) = (0, usize::from(from) / arity, usize::from(to) / arity);
    let mut nodes = vec![Node::Port(from), Node::Switch { level, word }];
    while word / arity.pow(level) != goal / arity.pow(level) {
        word = with_digit(word, level, digit(path.into(), level));
        level += 1;
        nodes.push(Node::Switch { level, word });
    }
    while level > 0 {
        level -= 1;
        word = with_digit(word, level, digit(goal, level));
        nodes.push(Node::Switch { level, word });
    }
    nodes.push(Node::Port(to));
    nodes.windows(2).map(|pair| (pair[0], pair[1])).collect()
}
