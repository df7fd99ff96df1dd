//! Fat trees, in which a frame goes up to a common ancestor of its two ports and down again.

use primitives::Port;

/// The links at one level of a tree, in one direction. Level 0 joins ports to edge switches.
#[derive(Clone, Debug)]
pub struct Tier {
    /// How many neighbouring ports share the same links.
    group: usize,
    /// By port: the first link of its group.
    first_link: Vec<u32>,
    /// By path: the link that it takes within a group.
    offset: Vec<u32>,
}

impl Tier {
    /// Finds the link that a path takes on the way up from a port, or down to it. A loop that holds this keeps
    /// the tables in registers.
    #[inline(always)]
    pub fn router(&self) -> impl Fn(Port, u16) -> usize + Copy {
        let (first_link, offset) = (self.first_link.as_slice(), self.offset.as_slice());
        move |port, path| (first_link[usize::from(port)] + offset[usize::from(path)]) as usize
    }

    /// How many links there are.
    pub fn links(&self) -> usize {
        self.first_link.len()
    }

    /// How many neighbouring ports share the same links.
    pub fn group(&self) -> usize {
        self.group
    }

    /// A port that uses `link`. The links of a group are spread evenly over its ports.
    pub fn home(&self, link: usize) -> usize {
        link
    }
}

/// A fat tree. The *height* of a route is the level of its highest link, so it crosses 2 · height + 1 switches.
#[derive(Clone, Debug)]
pub struct Tree {
    tiers: Vec<Tier>,
    /// By port: its digits, one per level, each in a bit field of its own.
    digits: Vec<u32>,
    /// By the length in bits of the difference of two ports' digits.
    heights: [u8; 33],
}

impl Tree {
    /// The bidirectional multistage network of `stages` stages of `radix`-port switches: a k-ary n-tree with
    /// k = `radix`/2. Panics unless `radix` is even, there is a stage, and the kⁿ ports number 65,536 at most.
    pub fn bmin(radix: usize, stages: usize) -> Self {
        assert!(radix >= 2 && radix.is_multiple_of(2) && stages > 0, "a BMIN has an even radix and a stage");
        let arity = radix / 2;
        let ports =
            arity.checked_pow(stages as u32).filter(|&ports| ports <= 1 << 16).expect("too many ports");
        let tier = |level: usize| {
            let group = arity.pow(level as u32);
            Tier {
                group,
                first_link: (0..ports).map(|port| (port - port % group) as u32).collect(),
                offset: (0..ports / arity).map(|path| (path % group) as u32).collect(),
            }
        };
        let tiers: Vec<Tier> = (0..stages).map(tier).collect();
        let width = arity.next_power_of_two().ilog2() as usize;
        let digits = |port| {
            (0..stages).map(|level| ((port / tiers[level].group % arity) as u32) << (level * width)).sum()
        };
        Self {
            digits: (0..ports).map(digits).collect(),
            heights: std::array::from_fn(|bits| (bits.saturating_sub(1) / width.max(1)) as u8),
            tiers,
        }
    }

    /// How many ports it has.
    pub fn ports(&self) -> usize {
        self.digits.len()
    }

    /// Its levels of links, from the ports up.
    pub fn tiers(&self) -> &[Tier] {
        &self.tiers
    }

    /// How many paths lead to the top. Paths that differ only above a route's height are the same to it.
    pub fn paths(&self) -> usize {
        self.tiers[0].offset.len()
    }

    /// The height of the route between two ports.
    #[inline]
    pub fn height(&self, from: Port, to: Port) -> usize {
        self.heights()(from, to)
    }

    /// [`Tree::height`], for a loop to hold.
    #[inline(always)]
    pub fn heights(&self) -> impl Fn(Port, Port) -> usize + Copy {
        let (digits, heights) = (self.digits.as_slice(), &self.heights);
        move |from, to| {
            let difference = digits[usize::from(from)] ^ digits[usize::from(to)];
            heights[(2 * u64::from(difference) + 1).ilog2() as usize].into()
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::collections::HashSet;

    #[test]
    fn a_route_climbs_to_the_smallest_subtree_with_both_ports() {
        for (radix, stages) in [(2, 3), (4, 5), (6, 3), (8, 3), (10, 2), (34, 1)] {
            let tree = Tree::bmin(radix, stages);
            let arity = radix / 2;
            assert_eq!(tree.ports(), arity.pow(stages as u32));
            for (from, to) in (0..tree.ports()).flat_map(|from| (0..tree.ports()).map(move |to| (from, to))) {
                let shared = |&height: &usize| {
                    from / arity.pow(height as u32 + 1) == to / arity.pow(height as u32 + 1)
                };
                assert_eq!(Some(tree.height(from as Port, to as Port)), (0..stages).find(shared));
            }
        }
    }

    #[test]
    fn the_paths_of_one_port_fan_out_by_the_arity_at_each_level() {
        let tree = Tree::bmin(8, 3);
        let links = |tier: &Tier| (0..16).map(|path| tier.router()(37, path)).collect::<HashSet<_>>().len();
        assert_eq!(tree.tiers().iter().map(links).collect::<Vec<_>>(), [1, 4, 16]);
    }
}
